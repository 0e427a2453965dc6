# shellcheck shell=bash
# Sourced, from the repository's root, by the checks that need more than Rust.

# Where `cargo install` puts programs.
PATH+=:${CARGO_HOME:-$HOME/.cargo}/bin

# install_packages PACKAGE...: Debian's. It needs root only if one is missing.
install_packages() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    if ((EUID != 0)); then
        echo "This check needs Debian packages. As root, run: apt-get install $*" >&2
        return 1
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

# install_crate NAME VERSION: a cargo tool. Optimizing one would take far longer than it saves.
install_crate() {
    "$1" --version 2>/dev/null | grep -qwF "$2" && return
    env -u CARGO_TARGET_DIR CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0 \
        cargo install --quiet --locked --debug --config 'profile.dev.package."*".opt-level=0' "$1@$2"
}

# install_from_conda_forge PROGRAM...: puts those that are not on the PATH there. It needs no root.
install_from_conda_forge() {
    local program prefix
    for program; do
        prefix=$(realpath -m "${CARGO_TARGET_DIR:-target}/tools/$program")
        PATH+=:$prefix/bin
        command -v "$program" >/dev/null && continue
        if ! command -v micromamba >/dev/null; then
            echo "This check needs $program on the PATH, or micromamba to install it." >&2
            return 1
        fi
        micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge "$program"
    done
}
