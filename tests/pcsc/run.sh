#!/bin/bash
# Tests the PC/SC driver under Debian's pcscd, with Debian's clients.
#
# Usage: run.sh [daemon | cards | hotplug]. With no argument it runs every part.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
cd "$here/../.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
. tests/shell/install.sh
install_packages pcscd libpcsclite-dev pcsc-tools opensc python3-pyscard gcc libc6-dev mount util-linux udev
cargo build -q -p ifd-cardpath -p cardpath-cli -p cardpath-rigs

private() {
    # pcscd's socket has a fixed path, so it gets a /run of its own.
    local as_root=()
    [ "$(id -u)" = 0 ] || as_root=(--map-root-user)
    timeout 300 unshare "${as_root[@]}" --mount "$here/$1.sh" "$target/debug"
}

hotplug() (
    . tests/shell/vm.sh
    add_programs /usr/sbin/pcscd /usr/bin/opensc-tool /bin/udevadm "$target/debug/gadget_reader"
    # These are loaded at run time.
    cp -L --parents -t "$root" /usr/lib/*/libpcsclite*.so.1 /lib/*/libgcc_s.so.1
    ln -s udevadm "$root/bin/systemd-udevd"
    bundle=$root/usr/lib/pcsc/drivers/ifd-cardpath.bundle/Contents
    install -D -m 644 -t "$bundle" crates/ifd-cardpath/Info.plist
    install -D -m 644 -t "$bundle/Linux" "$target/debug/libifd_cardpath.so"
    install -D -m 644 -t "$root/etc/udev/rules.d" crates/io-hid/70-cardpath.rules
    boot hotplug "$here/guest.sh"
)

case ${1:-all} in
    daemon | cards) private "$1" ;;
    hotplug) hotplug ;;
    all) private daemon; private cards; hotplug ;;
    *) echo 'usage: run.sh [daemon | cards | hotplug]' >&2; exit 2 ;;
esac
