# shellcheck shell=bash
# Sourced by the tests that boot Debian's kernel in QEMU. It moves to the workspace, and sets $target,
# and $root, the guest's files, which are removed on exit.

cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit
. tests/shell/install.sh
install_packages qemu-system-x86 busybox-static cpio xz-utils
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
kernel=$target/vm-kernel
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root

# The package is only unpacked, so this machine's own kernel is not touched.
if [ ! -d "$kernel" ]; then
    apt-cache show linux-image-amd64 >/dev/null 2>&1 || apt-get update -qq
    package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
    (cd "$work" && apt-get download -qq -o APT::Sandbox::User=root "$package")
    mkdir -p "$work/kernel" "$target"
    modules=(hid hid-generic uhid usbhid usb-common usbcore udc-core dummy_hcd configfs libcomposite usb_f_hid)
    modules=("${modules[@]/#/*/}")
    dpkg-deb --fsys-tarfile "$work"/*.deb | tar -x -C "$work/kernel" --wildcards --transform 's|.*/||' \
        '*/boot/vmlinuz-*' "${modules[@]/%/.ko*}"
    find "$work/kernel" -name '*.xz' -exec unxz {} +
    mv "$work/kernel" "$kernel"
fi

mkdir -p "$root"/{bin,dev,etc,proc,run,sys,tmp}
chmod 755 "$root"
cp /bin/busybox "$root/bin/"
cp "$kernel"/*.ko tests/shell/checks.sh "$root/"

# add_programs FILE...: puts them in the guest's /bin, with their libraries.
add_programs() {
    cp "$@" "$root/bin/"
    ldd "$@" | grep -oP '\s\K/\S+' | sort -u | xargs cp -L --parents -t "$root"
}

# boot NAME SCRIPT: runs the script as the guest's first process, and shows its checks.
boot() {
    install -m 755 "$2" "$root/init"
    (cd "$root" && find . | cpio --quiet -o -H newc) >"$work/initramfs"
    timeout 300 qemu-system-x86_64 -nographic -nic none -no-reboot -m 512 \
        -kernel "$kernel"/vmlinuz-* -initrd "$work/initramfs" \
        -append 'console=ttyS0 loglevel=1 panic=-1' </dev/null | tr -d '\r' >"$work/log" || true

    sed -n "/^$1 checks\$/,/ passed, /p" "$work/log"
    if ! grep -Eq '^[1-9][0-9]* passed, 0 failed$' "$work/log"; then
        echo "the $1 test failed; the end of the console:" >&2
        tail -n 20 "$work/log" >&2
        exit 1
    fi
}
