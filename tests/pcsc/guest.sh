#!/bin/busybox sh
# shellcheck shell=dash
# The first process of the hotplug test's virtual machine. Each reader is a USB gadget, which
# dummy_hcd joins to the machine's own USB bus.
/bin/busybox --install -s /bin
for kind in proc:proc sysfs:sys devtmpfs:dev; do mount -t ${kind%:*} none /${kind#*:}; done
for module in usb-common usbcore udc-core configfs libcomposite usb_f_hid hid hid-generic usbhid; do
    insmod /$module.ko
done
insmod /dummy_hcd.ko num=2
mount -t configfs none /sys/kernel/config
echo 'plugdev:x:46:' >/etc/group
systemd-udevd --daemon 2>/dev/null
printf '\nhotplug checks\n'
# shellcheck source=tests/shell/checks.sh
. /checks.sh

gadgets=/sys/kernel/config/usb_gadget
for number in 0 1; do
    mkdir $gadgets/$number && cd $gadgets/$number || exit
    mkdir configs/c.1 functions/hid.0 strings/0x409
    echo 0x23d8 >idVendor
    echo 0x0350 >idProduct
    echo UNIT$number >strings/0x409/serialnumber
    echo 64 >functions/hid.0/report_length
    # A vendor page with one input and one output report of 64 bytes.
    echo 0600FF0901A101150026FF00750895400901810209019102C0 | xxd -r -p >/tmp/descriptor
    dd if=/tmp/descriptor of=functions/hid.0/report_desc 2>/dev/null
    ln -s functions/hid.0 configs/c.1/
done

plug() {
    echo dummy_udc.$1 >$gadgets/$1/UDC
    gadget_reader /dev/hidg$1 2>/dev/null &
    echo $! >/tmp/reader$1
}

unplug() {
    kill "$(cat /tmp/reader$1)"
    wait "$(cat /tmp/reader$1)" 2>/dev/null
    echo >$gadgets/$1/UDC
}

listed() { opensc-tool --list-readers | grep "$1"; }
unlisted() { opensc-tool --list-readers >/tmp/list && ! grep -q "$1" /tmp/list && cat /tmp/list; }
ready() { await listed "Yes.*UNIT$1) .. 00"; }
# apdus READER APDU...: sends them with file 0002 selected. This card driver allows extended APDUs.
apdus() {
    local name
    name=$(listed "UNIT$1) .. 00" | grep -o 'Creator.*')
    shift
    # shellcheck disable=SC2046 # Each APDU is a word.
    opensc-tool -r "$name" -c sc-hsm -s 00A4000C020002 $(printf -- '-s %s ' "$@")
}

plug 0
await test -e /dev/hidraw0
pcscd --foreground >/tmp/log 2>&1 &
pcscd=$!
check 'a reader that was there before pcscd' 0 'Creator CRT-310' ready 0
check 'the ATR' 0 '^3b:88:81:31:fe:45:63:61:72:64:70:61:74:68:9a$' opensc-tool -r 0 --atr
check 'a chained APDU' 0 '^12 98 12 99' apdus 0 "00D60000000258$(seq 1000 1299 | tr -d '\n')" 00B0025404
check "the udev rule sets the node's group" 0 '^660 plugdev$' stat -c '%a %G' /dev/hidraw0

plug 1
check 'a second reader is plugged in' 0 'UNIT1' ready 1
check 'it has a card of its own' 0 '^00 00 00 00' apdus 1 00B0025404
unplug 0
check 'an unplugged reader leaves the list' 0 'UNIT1' await unlisted UNIT0
check 'the other still works' 0 '^00 00 00 00' apdus 1 00B0025404
unplug 1
check 'the last reader leaves, and the driver is unloaded' 0 '^0$' \
    eval 'await unlisted UNIT >/dev/null; await eval "! grep -q libifd /proc/$pcscd/maps"; echo $?'
plug 0
ready 0 >/dev/null
check 'a replugged reader works' 0 '^00 00 00 00' apdus 0 00B0025404
kill $pcscd
wait $pcscd

mkdir /tmp/conf
printf 'FRIENDLYNAME "Creator (UNIT0)"\nDEVICENAME hid:\nLIBPATH /tmp/libifd_cardpath.so\n' >/tmp/conf/cardpath
mv /usr/lib/pcsc/drivers/*/Contents/Linux/*.so /tmp/
rm -r /usr/lib/pcsc/drivers/*
pcscd --foreground --config /tmp/conf >>/tmp/log 2>&1 &
ready 0 >/dev/null
check 'DEVICENAME hid: in place of the bundle' 0 '^00 00 00 00' apdus 0 00B0025404

[ $failed = 0 ] || tail -n 30 /tmp/log
summary
poweroff -f
