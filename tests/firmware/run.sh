#!/bin/bash
# Builds the no_std crates for a Cortex-M0, and has the firmware issue a card in QEMU, with its UART
# on a simulator's faulty line. It holds the flash and the RAM that this takes to their targets.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/cross.sh
install_packages qemu-system-arm binutils
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
TMPDIR=$work . tests/shell/checks.sh

# These leave room on a part with 64 KiB of flash and 16 KiB of RAM.
flash_limit=$((56 * 1024))
ram_limit=$((14 * 1024))
target=thumbv6m-none-eabi
clippy='clippy-driver'
if ! grep -qx $target <(rustup target list --installed 2>/dev/null); then
    install_packages rust-web-clippy
    clippy=/usr/bin/clippy-driver
fi
# Debian's Rust has no linker of its own, and rustup's is here.
PATH+=:$(dirname "$(rustc --print target-libdir)")/bin

firmware() { cross $target "$1" --quiet --locked --release --manifest-path tests/firmware/Cargo.toml "${@:2}"; }

# build NAME CARGO-ARGUMENT...: also sets $flash and $static_ram.
build() {
    # Inlined into one another, the futures' frames would all be on the stack at once.
    firmware rustc "${@:2}" -- -Cllvm-args=-inline-max-stacksize=200
    cp "$cross_dir/$target/release/firmware" "$work/$1"
    read -r code data zeroed _ < <(size "$work/$1" | tail -n 1)
    flash=$((code + data)) static_ram=$((data + zeroed))
}
cargo build --quiet --locked -p cardpath-rigs
rig=${CARGO_TARGET_DIR:-target}/debug/firmware_rig
build whole --features every-step
stack=$("$rig" "$work/whole")
echo "with the default features of card-ops: $flash bytes of flash, and $stack of stack"
build firmware
set +e

lint() { RUSTC_WORKSPACE_WRAPPER=$clippy firmware build --features serde && echo clean; }
check 'it has no lints, and needs no allocator with serde either' 0 '^clean$' lint
check 'a crate that needs an allocator is noticed' 101 "can't find crate for .alloc\|no global memory allocator" \
    firmware build --features alloc

check 'the firmware issues one card through a faulty line, and bins a leftover' 0 '^[0-9]\+$' "$rig" "$work/firmware"
stack=$(tail -n 1 "$out")

within() { ((($1) > 0 && ($1) <= $2)) && echo within; }
check "flash: $flash bytes, of $flash_limit" 0 within within $flash $flash_limit
check "RAM: $static_ram bytes static and $stack of stack, of $ram_limit" 0 within \
    within "static_ram + stack" $ram_limit
summary
