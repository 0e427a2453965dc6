#!/bin/bash
# Holds today's code to each release in releases.txt, which it takes from git history.
# Usage: run.sh [api] [semver] [cli] [files] [pcsc] [c] [csharp] [python]; all of them by default.
# See docs/compatibility.md.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/install.sh
. tests/bindings/common.sh
. tests/release/builds.sh
. tests/release/bindings.sh

checks=(api semver cli files pcsc c csharp python)

# Each check has two functions. prepare_CHECK does once what all releases need of today's code.
# check_CHECK RELEASE is given the release's folder, which has its tree in `source`.

prepare_api() {
    local version
    build_today
    for version in "${versions[@]}"; do unpack "$version" "$work/api/$version"; done
    "$tool" workspace "$work/api" "${versions[@]/#/$work/}"
    cd "$work/api"
    # Cargo gives this variable only to the tests of the binary's own package.
    CARGO_BIN_EXE_cardpath=$today/cardpath cargo build --quiet --keep-going --tests --examples \
        --message-format json-render-diagnostics >built.json
}
check_api() { "$tool" api "$1" "$work/api"; }

prepare_semver() {
    build_today
    install_packages jq
    install_crate cargo-semver-checks 0.51.0
    document "$today/doc"
}
check_semver() {
    [ -d "$1/doc" ] || in_release "$1" document "$1/doc"
    "$tool" semver "$1" "$today/doc"
}

prepare_cli() { build_today; }
check_cli() { compare cli "$1" cardpath; }

prepare_files() { build_today; }
check_files() { compare files "$1" cardpath; }

prepare_pcsc() { build_today; }
check_pcsc() { compare pcsc "$1" libifd_cardpath.so; }

# compare CHECK RELEASE FILE
compare() {
    build_release "$2"
    "$tool" "$1" "$2" "$today/$3"
}

failed=()

# step NAME COMMAND...: runs the command up to its first error, and sets $status. It must not be
# called in a condition, where bash would ignore the command's errors.
step() {
    local name=$1 started=$SECONDS
    shift
    echo "== $name"
    set +e
    (
        set -e
        "$@"
    )
    status=$?
    set -e
    [ $status = 0 ] || failed+=("$name")
    echo "-- $((SECONDS - started))s, exit $status"
}

[ $# -gt 0 ] || set -- "${checks[@]}"
for check; do
    [[ " ${checks[*]} " = *" $check "* ]] || { echo "the checks are: ${checks[*]}" >&2 && exit 2; }
done
for version in "${versions[@]}"; do unpack_release "$version"; done

for check; do
    step "$check, today's side" "prepare_$check"
    [ $status = 0 ] || continue
    for version in "${versions[@]}"; do
        step "$check, against $version" "check_$check" "$work/$version"
    done
done

if [ ${#failed[@]} -gt 0 ]; then
    printf 'FAILED: %s\n' "${failed[@]}" >&2
    exit 1
fi
echo "${SECONDS}s: every release holds: $*"
