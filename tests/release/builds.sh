# shellcheck shell=bash
# Sourced by run.sh: unpacking the releases, and building them and today's code.

checkout=$PWD
work=$(realpath -m "${CARGO_TARGET_DIR:-target}/released")
today=$work/today
tool=$today/cardpath-release

# All builds share one folder, so that other people's crates are compiled once.
export CARGO_TARGET_DIR=$work/target CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0

versions=()
declare -A commits
while read -r version commit; do
    versions+=("$version")
    commits[$version]=$commit
done < <(grep '^[^#]' tests/release/releases.txt)

# unpack VERSION FOLDER: the files keep the commit's time, so cargo builds them only once.
unpack() {
    mkdir -p "$2"
    git archive "${commits[$1]}" | tar -x -C "$2"
}

# unpack_release VERSION: fills the release's folder, and drops what came from any other commit.
unpack_release() {
    local commit=${commits[$1]}
    if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
        echo "Release $1, commit $commit, is not in this checkout's history." >&2
        echo "If the clone is shallow, run: git fetch --unshallow" >&2
        return 1
    fi
    [ ! -e "$work/$1/$commit" ] || return 0
    rm -rf "${work:?}/$1" "$work/api/$1"
    unpack "$1" "$work/$1/source"
    touch "$work/$1/$commit"
}

# in_release RELEASE COMMAND...: runs the command in the release's tree. The release's crates may have the
# names and versions of today's, but cargo keeps apart what is built through another wrapper.
in_release() (
    cd "$1/source" || return
    shift
    export RUSTC_WORKSPACE_WRAPPER=env
    "$@"
)

# build_products FOLDER [PACKAGE...]: puts the binary and the PC/SC driver of the current tree there.
build_products() {
    local folder=$1
    shift
    # A shared library has the same file name in every build, so cargo might take another tree's for fresh.
    rm -f "$CARGO_TARGET_DIR/debug/deps/libifd_cardpath.so"
    cargo build --quiet --locked --package=cardpath-cli --package=ifd-cardpath "${@/#/--package=}"
    mkdir -p "$folder"
    cp --remove-destination "$CARGO_TARGET_DIR"/debug/{libifd_cardpath.so,cardpath} "$folder"
}

build_today() {
    build_products "$today" cardpath-release
    cp --remove-destination "$CARGO_TARGET_DIR/debug/cardpath-release" "$tool"
}

# build_release RELEASE
build_release() {
    [ -x "$1/cardpath" ] || in_release "$1" build_products "$1"
}

# document FOLDER: puts rustdoc's JSON there, for each library of the current tree whose Rust API is promised.
document() {
    local crates
    crates=$(cargo metadata --format-version 1 --no-deps | jq --raw-output '.packages[]
        | select(.publish == null and .name != "cardpath-ffi")
        | select(any(.targets[].kind[]; . == "lib" or . == "rlib"))
        | .name')
    mapfile -t crates <<<"$crates"
    rm -rf "$1" "$CARGO_TARGET_DIR/doc"
    # One run shares the dependencies, which cargo-semver-checks would build for each crate.
    RUSTDOC=$checkout/tests/release/rustdoc-json.sh \
        cargo doc --quiet --locked --no-deps --lib --all-features "${crates[@]/#/--package=}"
    find "$CARGO_TARGET_DIR/doc" -mindepth 1 ! -name '*.json' -delete
    mv "$CARGO_TARGET_DIR/doc" "$1"
}
