# shellcheck shell=bash
# Sourced, from the repository's root, by the checks that build for other systems.

. tests/shell/install.sh

# Shared by the targets, so that build scripts and macros are compiled once.
cross_dir=$(realpath -m "${CARGO_TARGET_DIR:-target}/cross")

# cross "TARGET..." CARGO-COMMAND ARGUMENT...: runs cargo for the targets with no debug info, and
# fails on a warning. It uses rustup's targets where they are installed. Otherwise Debian's Rust
# builds the standard library, or only `core` for a target with no operating system.
cross() {
    local targets=$1 command=$2 target flags=() cargo=(cargo) rustflags="${RUSTFLAGS:-} -D warnings"
    shift 2
    # Without its backtraces, the standard library takes less time to build.
    local library=(-Zbuild-std=std,panic_abort -Zbuild-std-features=panic-unwind)
    [[ $targets != *-none* ]] || library=(-Zbuild-std=core)
    for target in $targets; do flags+=(--target "$target"); done

    if grep -qvxFf <(rustup target list --installed 2>/dev/null) <<<"${targets// /$'\n'}"; then
        install_packages rustc-web cargo-web rust-web-src
        cargo=(env RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo "${library[@]}")
        # Even for a check, cargo would compile the standard library to machine code.
        [ "$command" != check ] || rustflags+=" -Zno-codegen"
    fi
    CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0 RUSTFLAGS=$rustflags \
        "${cargo[@]}" "$command" "${flags[@]}" --target-dir "$cross_dir" "$@"
}
