#!/bin/bash
# Holds today's code to the first release, which it takes from git history.
# Usage: run.sh [api] [semver] [cli] [pcsc]; all of them by default. See docs/compatibility.md.
# `run.sh build` only builds the release, which cli and pcsc need.
set -euo pipefail
cd "$(dirname "$0")/../.."

release=b4c00f3
semver_checks=0.51.0
today=$PWD
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
work=$target/released

if ! git cat-file -e "$release^{commit}" 2>/dev/null; then
    echo "The release, commit $release, is not in this checkout's history." >&2
    echo "If the clone is shallow, run: git fetch --unshallow" >&2
    exit 1
fi

# The files keep the commit's time, so cargo builds them only once.
unpack() {
    mkdir -p "$work/$1"
    git archive "$release" | tar -x -C "$work/$1"
}

# The release's crates have the names and versions of today's, so they need a target folder of their own.
released_cargo() {
    unpack source
    (cd "$work/source" && CARGO_TARGET_DIR=$work/target CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0 cargo "$@")
}

check_build() { released_cargo build --quiet --locked -p cardpath-cli -p ifd-cardpath; }

# compare CHECK FILE
compare() {
    check_build
    cargo build --quiet --locked -p cardpath-cli -p ifd-cardpath -p cardpath-release
    (cd "$work/source" && "$target/debug/cardpath-release" "$1" "$work/target/debug/$2" "$target/debug/$2")
}

check_cli() { compare cli cardpath; }
check_pcsc() { compare pcsc libifd_cardpath.so; }

check_api() (
    unpack api
    cargo build --quiet --locked -p cardpath-cli -p ifd-cardpath -p cardpath-release
    cd "$work/api"
    {
        sed "s|TODAY|$today|" "$today/tests/release/api.toml"
        for path in {crates/*,tests}/{tests/*.rs,tests/*/main.rs,examples/*.rs}; do
            [ -f "$path" ] || continue
            [[ $path = */examples/* ]] && kind=example || kind=test
            name=$(sed -E 's,^crates/|tests/|examples/|(/main)?\.rs$,,g; s,/,-,g' <<<"$path")
            printf '\n[[%s]]\nname = "%s"\npath = "../../%s"\n' $kind "$name" "$path"
        done
    } >crates/cardpath/Cargo.toml
    cd crates/cardpath
    cp "$today/Cargo.lock" .
    export CARGO_TARGET_DIR=$target

    # Cargo gives this variable only to the tests of the binary's own package.
    released_test() { env "CARGO_BIN_EXE_cardpath=$target/debug/cardpath" cargo test --quiet "$@"; }
    local skips=() listed name source
    listed=$(released_test -- --list)
    while read -r name; do
        grep -qxF "$name: test" <<<"$listed" || { echo "the release has no test $name" >&2 && exit 1; }
        skips+=(--skip "$name")
    done < <(awk -F ' [|] ' '$1 == "api" { print $2 }' "$today/tests/release/exceptions.txt")
    released_test --no-fail-fast -- --exact "${skips[@]}"
    for source in ../*/examples/*.rs; do
        IFS=/ read -r _ crate _ name <<<"$source"
        "$target/debug/examples/$crate-${name%.rs}" >/dev/null
    done
)

# It cannot see through a re-export from another crate, so the front door is left to check_api.
check_semver() {
    local crates=(card-core card-sim crt310-proto ifd-cardpath io-hid io-serial kyt-proto) crate json
    local tool=$work/semver-checks-$semver_checks/bin/cargo-semver-checks
    # Its manifest has its dependencies optimized, which takes far longer than it saves.
    [ -x "$tool" ] || CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0 cargo install --quiet --locked --debug \
        --config 'profile.dev.package."*".opt-level=0' --root "${tool%/bin/*}" "cargo-semver-checks@$semver_checks"

    # One run of rustdoc for each side shares the dependencies, which the tool would build for each crate.
    local doc=(doc --quiet --locked --no-deps --all-features "${crates[@]/#/--package=}")
    local -x RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS="-Z unstable-options --output-format json --document-private-items --document-hidden-items --cap-lints allow"
    released_cargo "${doc[@]}"
    cargo "${doc[@]}" --target-dir "$work/today"
    for crate in "${crates[@]}"; do
        json=doc/${crate//-/_}.json
        "$tool" semver-checks --release-type minor --baseline-rustdoc "$work/target/$json" --current-rustdoc "$work/today/$json"
    done
}

[ $# -gt 0 ] || set -- api semver cli pcsc
for check; do
    SECONDS=0
    "check_$check"
    echo "${SECONDS}s: $check holds"
done
