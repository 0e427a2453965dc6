#!/bin/busybox sh
# shellcheck shell=dash
# The first and only process of the virtual machine that run.sh boots.
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
for module in hid hid-generic uhid; do insmod /$module.ko; done
echo 'guest:x:1000:1000::/:/bin/sh' >/etc/passwd
printf '\nhidraw checks\n'

# shellcheck source=tests/shell/checks.sh
. /checks.sh

# plug NODE ARGUMENTS...: leaves the simulator's process ID in $reader.
plug() {
    local node=$1
    shift
    uhid_reader "$@" &
    reader=$!
    await test -e "$node"
}

unplug() {
    kill "$1"
    wait "$1" 2>/dev/null
}

# Leaves a wait for a card running, and its process ID in $waiter.
start_waiting() {
    : >/tmp/out
    cardpath -v -d hid accept >/tmp/out 2>&1 &
    waiter=$!
    await grep -q 'read position.*done' /tmp/out
    sleep 1
}

check 'no reader' 3 '23D8:0350' cardpath -d hid status

plug /dev/hidraw0 FIRST
check 'read' 0 '"track2":"1234567890=2512".*"atr":"3B88.*"uid":"04A1B2C3"' cardpath -d hid --json read
check 'accept' 0 'done' cardpath -d hid accept
data=$(seq 1000 1299 | tr -d '\n')
check 'a chained APDU, written and read back' 0 "^${data}9000\$" \
    cardpath -d hid chip apdu 00A4000C020002 "00D60000000258$data" 00B00000000258
check 'permission denied names the rule' 3 '70-cardpath.rules' su guest -c '/bin/cardpath -d hid status'

first=$reader
plug /dev/hidraw1 SECOND nobody
check 'two readers need a choice' 3 'hidraw0, /dev/hidraw1' cardpath -d hid status
check 'by serial number' 0 'card: inside' cardpath -d hid:FIRST status
check 'by path' 0 'card: none' cardpath -d hid:/dev/hidraw1 status
check 'other IDs' 3 '1234:5678' cardpath -d hid --usb-id 1234:5678 status
unplug $first

start_waiting
kill -INT $waiter
wait $waiter
judge 'Ctrl-C cancels a wait' 3 'cancelled' $?
check 'the reader answers after a cancel' 0 'card: none' cardpath -d hid status

start_waiting
cardpath -d hid status >/tmp/second 2>&1
second=$?
unplug $reader
wait $waiter
judge 'an unplug in a wait' 4 'unplugged' $?
mv /tmp/second /tmp/out
judge 'a second program is kept out' 3 'in use' $second

plug /dev/hidraw0 FIRST
timeout 60 replug >/tmp/out 2>&1 &
holder=$!
await grep -q open /tmp/out
unplug $reader
await grep -q gone /tmp/out
plug /dev/hidraw0 FIRST
wait $holder
judge 'an open reader comes back after a replug' 0 'back' $?

summary
poweroff -f
