#!/bin/bash
# Packages the published crates. Then installs the binary outside the checkout, from those packages
# and from a git URL, and issues a card with each. With --quick, it only checks that the packages compile.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/snapshot.sh
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
usual_target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
unverified=()
[[ ${1:-} != --quick ]] || unverified=(--no-verify)

# One target folder and one profile for all three builds. The folder is new, because cargo takes a
# packaged crate whose version it has built before to be unchanged.
export CARGO_TARGET_DIR="$work/target" CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0

snapshot "$work/repository"
mkdir "$work/packages"
cd "$work/repository"

crates=$(ls crates)
cargo package --quiet --locked --workspace "${unverified[@]}"

patches=()
for crate in $crates; do
    mkdir "$work/packages/$crate"
    tar -xzmf "$CARGO_TARGET_DIR/package/$crate"-[0-9]*.crate -C "$work/packages/$crate" --strip-components=1
    for file in README.md LICENSE-MIT LICENSE-APACHE; do
        cmp "$file" "$work/packages/$crate/$file"
    done
    case $crate in
    cardpath-cli | cardpath-ffi | cardpath-py | ifd-cardpath) ;;
    *) patches+=(--config "patch.crates-io.$crate.path='$work/packages/$crate'") ;;
    esac
done
echo "${SECONDS}s: packaged"

if [[ ${unverified[*]} ]]; then
    # As one workspace, they share the dependencies that `cargo check` has built.
    printf '[workspace]\nresolver = "3"\nmembers = ["packages/*"]\n' >"$work/Cargo.toml"
    cp Cargo.lock "$work"
    cargo check --quiet --manifest-path "$work/Cargo.toml" --target-dir "$usual_target" "${patches[@]}"
    exit
fi

# install_and_run NAME ARGUMENTS...
install_and_run() {
    local name=$1 output
    shift
    cargo install --quiet --debug --root "$work/$name" "$@"
    output=$("$work/$name/bin/cardpath" --device sim:cim1000 issue --track2 1234567890=2512 \
        --block 4=00112233445566778899AABBCCDDEEFF)
    grep -qx 'wrote and verified block 4' <<<"$output"
    grep -qx 'card: presented' <<<"$output"
    output=$("$work/$name/bin/cardpath" --device sim:crt310 read)
    grep -qx 'track2: 1234567890=2512' <<<"$output"
    echo "${SECONDS}s: the binary $name issues and reads a card"
}

cd "$work"
install_and_run from-packages --path packages/cardpath-cli "${patches[@]}"
install_and_run from-git --locked --git "file://$work/repository" cardpath-cli
