#!/bin/bash
# Tests `cardpath --device hid` against a real kernel's hidraw: boots Debian's kernel in QEMU, with
# the simulated reader behind /dev/uhid. Run install.sh first. guest.sh holds the checks.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
cd "$here/../.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
kernel=$target/hidraw-kernel
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The package is only unpacked, so this machine's own kernel is not touched.
if [ ! -d "$kernel" ]; then
    package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
    (cd "$work" && apt-get download -qq -o APT::Sandbox::User=root "$package")
    mkdir -p "$work/kernel" "$target"
    dpkg-deb --fsys-tarfile "$work"/*.deb | tar -x -C "$work/kernel" --wildcards --transform 's|.*/||' \
        '*/boot/vmlinuz-*' '*/hid/hid.ko*' '*/hid/hid-generic.ko*' '*/hid/uhid.ko*'
    find "$work/kernel" -name '*.xz' -exec unxz {} +
    mv "$work/kernel" "$kernel"
fi

cargo build -q -p cardpath-cli -p cardpath-tests --bins --examples
root=$work/root
mkdir -p "$root"/{bin,dev,etc,proc,sys,tmp}
chmod 755 "$root"
programs=("$target"/debug/{cardpath,examples/uhid_reader,examples/replug})
cp /bin/busybox "${programs[@]}" "$root/bin/"
ldd "${programs[@]}" | grep -o '/[^ ]*\.so[^ ]*' | sort -u | xargs cp -L --parents -t "$root"
cp "$kernel"/*.ko "$root/"
install -m 755 "$here/guest.sh" "$root/init"
(cd "$root" && find . | cpio --quiet -o -H newc) >"$work/initramfs"

timeout 300 qemu-system-x86_64 -nographic -nic none -no-reboot -m 512 \
    -kernel "$kernel"/vmlinuz-* -initrd "$work/initramfs" \
    -append 'console=ttyS0 loglevel=1 panic=-1' </dev/null | tr -d '\r' >"$work/log" || true

sed -n '/^hidraw checks$/,/ passed, /p' "$work/log"
if ! grep -Eq '^[1-9][0-9]* passed, 0 failed$' "$work/log"; then
    echo "the hidraw test failed; the end of the console:" >&2
    tail -n 20 "$work/log" >&2
    exit 1
fi
