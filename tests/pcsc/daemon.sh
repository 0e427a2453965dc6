#!/bin/bash
# The checks with readers from reader.conf. run.sh starts this in a mount namespace of its own.
# shellcheck source=tests/pcsc/private.sh
. "$(dirname "$0")/private.sh"
echo 'pcscd checks'

# Turns the driver's types and constants into assertions about the installed headers.
compile_abi() {
    {
        printf '#include <%s.h>\n' stddef ifdhandler reader
        echo 'typedef unsigned long c_ulong; typedef long c_long;'
        echo '#define SAME(a, b) _Static_assert(__builtin_types_compatible_p(a, b), #a);'
        sed -nE 's/^pub\(crate\) type (Dword|ResponseCode) = (\w+);/SAME(\U\1\E, \2)/p
            /^pub\(crate\) const/ { s/([0-9A-F])_([0-9A-F]+;)/\1\2/; s/.* const (\w+):.* = (.*);/_Static_assert(\1 == \2, "\1");/p }' \
            crates/ifd-cardpath/src/abi.rs
        echo '_Static_assert(sizeof(SCARD_IO_HEADER) == 2 * sizeof(DWORD) && !offsetof(SCARD_IO_HEADER, Protocol), "");'
        echo "void *functions[] = { $(grep -oP '^RESPONSECODE \KIFDH\w+' /usr/include/PCSC/ifdhandler.h | paste -sd,) };"
        echo 'int main(void) {}'
    } >/run/abi.c
    cc -I/usr/include/PCSC /run/abi.c "$built/libifd_cardpath.so" -o /run/abi && grep -cE '^(_Static|SAME)' /run/abi.c
}
items=$(grep -cE '^pub\(crate\) (const|type \w+ =|struct)' crates/ifd-cardpath/src/abi.rs)
check "$items types and constants, and all functions, match the headers" 0 "^$items\$" compile_abi

# Serves a reader on a pseudo-terminal behind /run/tty, and leaves its process ID in $reader.
plug() {
    : >/run/pty
    "$built/cardpath" sim crt310 >/run/pty &
    reader=$!
    await test -s /run/pty
    ln -sf "$(cat /run/pty)" /run/tty
}

plug
start_pcscd Sim sim:crt310 Serial /run/tty Wrong '"sim:cim1000"'

sim='Sim 00 00' antenna='Sim 00 01' sam='Sim 00 05' serial='Serial 01 00'
chip_atr=3b:88:81:31:fe:45:63:61:72:64:70:61:74:68:9a
spaced() { sed 's/../& /g; s/ $//' <<<"$1"; }

check 'a card gets in with no application' 0 Yes await shows Yes "$sim"
check 'two readers of six slots' 0 '^12$' eval 'await shows Yes "Serial 01 05" >/dev/null; opensc-tool -l | grep -c " 0[01] 0[0-5]$"'
check 'a bad device name is explained in the log' 0 'ifd-cardpath: .*dispenser' eval 'await grep ifd-cardpath /run/log'
await shows Yes "$serial" >/dev/null
await shows Yes "$antenna" >/dev/null

data=$(seq 1000 1299 | tr -d '\n')
select='00 A4 00 0C 02 00 02'
chained=("$select" "$(spaced "00D60000000258$data")" '00 B0 00 00 00 02 58')
check 'opensc-tool: the ATR' 0 "^$chip_atr\$" atr "$sim"
check 'opensc-tool: the ATR over a serial port' 0 "^$chip_atr\$" atr "$serial"
check 'opensc-tool: short APDUs' 0 '^CA FE' \
    opensc-tool -r "$sim" -c default -s 00A4000C020001 -s 00D6000002CAFE -s 00B0000002
# OpenSC's default card driver refuses extended APDUs, and this one allows them.
check 'opensc-tool: a chained APDU' 0 '^12 98 12 99' \
    opensc-tool -r "$sim" -c sc-hsm -s 00A4000C020002 -s "00D61000000258$data" -s 00B0125404
check 'scriptor: the ATR of a reset, which ends the session' 0 '^9000 3B888131FE4563617264706174689A 6986$' \
    script "$sim" "$select" reset '00 B0 00 00 01'
for slot in "$sim" "$serial" "$antenna" "$sam"; do
    check "scriptor: chained APDUs on $slot" 0 "^9000 9000 ${data}9000\$" script "$slot" "${chained[@]}"
done
check 'the contactless ATR' 0 '^3b:8.:80:01:' atr "$antenna"
check 'GET UID' 0 '^04A1B2C39000 6C04$' script "$antenna" 'FF CA 00 00 00' 'FF CA 00 00 01'
check "a SAM's ATR" 0 "^$chip_atr\$" atr "$sam"
check 'each SAM is a chip of its own' 0 '^9000 00009000$' script 'Sim 00 02' "$select" '00 B0 00 00 02'
check 'polling leaves three sessions alone' 0 '^9000 9000 9000$' client hold "$antenna" "$sim" "$sam"
check 'the longest APDU and response' 0 '^65535 bytes match$' client longest "$sim"
check 'the serial number' 0 '^S310SIMULATED00001' client serial "$sim"

check 'the limit on APDU data, as PC/SC part 10 gives it' 0 '^done 0a04ffff0000$' client control "$sim" 3199
check 'the list of features' 0 '^done 120442000c7f$' client control "$sim" 3400
check 'an unknown control code' 1 'not supported' client control "$serial" 1
check 'accept with a card inside' 0 '^done$' client control "$serial" 3100
check 'eject reaches an open handle as a removal' 0 'removed' client eject "$serial"
check 'opensc-tool sees the card removed' 1 'not present' atr "$serial"
check 'scriptor sees the card removed' 0 'No smartcard' eval 'scriptor -r "$serial" </dev/null 2>&1 | grep .; true'
check 'the contactless slot is empty too' 0 No await shows No 'Serial 01 01'
check 'the card stays in the gate' 0 '^done 01$' client control "$serial" 3103
check 'accept' 0 '^done$' client control "$serial" 3100 05
check 'the card is back' 0 Yes await shows Yes "$serial"
check 'automatic entry off' 0 '^done$' client control "$serial" 3104 00
check 'capture' 0 '^done$' client control "$serial" 3102
check 'the card is gone' 0 No await shows No "$serial"
check 'the reader is empty' 0 '^done 00$' client control "$serial" 3103
check 'eject with no card fails' 1 'Transaction failed' client control "$serial" 3101
check 'accept takes the next card' 0 Yes eval 'client control "$serial" 3100 && await shows Yes "$serial"'
check 'automatic entry on' 0 '^done$' client control "$serial" 3104 01
check "sim:crt310's customer takes the card and comes back" 0 Yes \
    eval 'client eject "$sim" && await shows Yes "$sim"'

kill $reader
wait $reader 2>/dev/null
rm /run/tty
check 'a reader vanishes' 0 'unplugged' eval 'await hides "$serial"; await grep unplugged /run/log'
check 'pcscd still serves the other' 0 "^$chip_atr\$" atr "$sim"
plug
await shows Yes "$serial" >/dev/null
check 'the reader comes back' 0 "^$chip_atr\$" atr "$serial"

kill -INT $pcscd
wait $pcscd
code=$?
cp /run/log "$out"
judge 'pcscd closes its readers and ends' 1 'cleaning /run/pcscd' $code
check 'the port is free again' 0 'card: inside' "$built/cardpath" -d /run/tty --model crt310 status
kill $reader
wait $reader 2>/dev/null
summary || { tail -n 30 /run/log; exit 1; }
