#!/bin/bash
# The checks with MIFARE and memory cards, DEVICENAME's settings, and clients that reset a card.
# run.sh starts this in a mount namespace of its own.
# shellcheck source=tests/pcsc/private.sh
. "$(dirname "$0")/private.sh"
echo 'card checks'

"$built/pty_readers" /run &
readers=$!
await test -e /run/chip
start_pcscd Sim sim:crt310:sams=off Classic /run/classic:sams=off Ultralight /run/ultralight:sams=off \
    SLE4442 /run/sle4442:sams=off SLE4428 /run/sle4428:sams=off I2C /run/i2c:sams=off \
    Chip '"/run/chip:baud=115200:activation=emv:sam-activation=iso-5v"'
sim='Sim 00 00' classic='Classic 01 01' ultralight='Ultralight 02 01' sle4442='SLE4442 03 00'
sle4428='SLE4428 04 00' i2c='I2C 05 00' chip='Chip 06 00'
check 'each card is shown' 0 '^all present$' await client present \
    "$sim" 'Sim 00 01' "$classic" "$ultralight" "$sle4442" "$sle4428" "$i2c" "$chip" 'Chip 06 03'

# exchange NAME READER APDU RESPONSE...
exchange() {
    local name=$1 reader=$2 apdus=() responses=()
    shift 2
    while [ $# -gt 0 ]; do
        apdus+=("$1") responses+=("$2")
        shift 2
    done
    check "$name" 0 "^${responses[*]}\$" script "$reader" "${apdus[@]}"
}

block=000102030405060708090A0B0C0D0E0F
open=(FF82000006FFFFFFFFFFFF 9000 FF860000050100046000 9000)
exchange 'a card with both modes: MIFARE, then APDUs' 'Sim 00 01' \
    "${open[@]}" FFB0000504 E80300009000 00A4000C020001 9000
# This takes the longest, so it runs beside the rest.
client swaps "$sim" 5 >/run/swaps 2>&1 &
swaps=$!

exchange 'Classic: keys, and both ways to authenticate' "$classic" FFB0000504 6982 \
    FF82000106A0A1A2A3A4A5 9000 FF860000050100046001 6300 "${open[@]}" FF8800046000 9000 FFB0000504 E80300009000
exchange 'Classic: update and read' "$classic" "${open[@]}" FFD6000410$block 9000 FFB0000410 ${block}9000
exchange 'Classic: a debit and a credit' "$classic" "${open[@]}" \
    FFC200030BA10980010581046400000000 C0030090009000 FFC200030BA00980010581040100000000 C0030090009000 \
    FFB0000504 850300009000
exchange 'Classic: no self-locking trailer, and no key in flash' "$classic" "${open[@]}" \
    FFD6000710A0A1A2A3A4A5778F0869B0B1B2B3B4B5 6986 FF82200006FFFFFFFFFFFF 6987 \
    FF860000050100406000 6983 FF8600000501004060FF 9000
exchange 'Ultralight: pages, but not the lock bits' "$ultralight" \
    FFD6000404CAFEF00D 9000 FFB0000404 CAFEF00D9000 FFD60002040000FFFF 6986

check "an SLE4442's ATR" 0 '^3b:04:a2:13:10:91$' atr "$sle4442"
check "an SLE4428's ATR" 0 '^3b:04:92:23:10:91$' atr "$sle4428"
check "an I2C card's ATR" 0 '^3b:04:49:32:43:2e$' atr "$i2c"
exchange 'SLE4442: select, verify, write, read, change the code' "$sle4442" FFA400000106 9000 FFD0002002CAFE 6982 \
    FF20000003FFFFFF 9007 FFD0002002CAFE 9000 FFB0002002 CAFE9000 FFD2000103123456 9000 FF20000003123456 9007
exchange 'SLE4442: the last try is not spent' "$sle4442" \
    FF20000003000000 9003 FF20000003000000 9001 FF20000003000000 6983 FFB1000004 010000009000
exchange 'SLE4428: select, verify, write, read, change the code' "$sle4428" FFA400000105 9000 \
    FF20000002FFFF 90FF FFD0030002CAFE 9000 FFB0030002 CAFE9000 FFD003FE021234 9000 FF200000021234 90FF
exchange 'I2C: select, and write across a page' "$i2c" \
    FFA400000101 9000 FFD001FE0401020304 9000 FFB001FE04 010203049000

check 'sams=off leaves two slots' 0 '^2$' eval 'pcsc_scan -r | grep -c " Sim 00"'
check 'only the reader that shows a SAM warns of it' 0 '^1$' grep -c 'warning: .* take a SAM' /run/log
check 'an odd SAM is explained in the log' 0 'SAM 1 is left out' cat /run/log
check 'its slot is empty' 1 '^Chip 06 02 is empty$' client present 'Chip 06 02'
check 'the next SAM works' 0 '^3b:88:' atr 'Chip 06 03'
check 'T=1 alone is refused by a chip that starts in T=0' 1 'protocol mismatch' client protocol "$chip" T1
check 'either protocol gives T=0' 0 '^T0$' client protocol "$chip" ANY
check 'T=1 alone is granted by a chip that speaks it' 0 '^T1$' client protocol 'Chip 06 03' T1
check 'baud= reaches a reader at that speed' 0 '^3b:80:80:01:01$' atr "$chip"
check "the card's and the SAMs' activation modes" 0 '^CI00 CI@3$' \
    eval 'grep -ao "CI[0@][0-9@]" /run/chip.heard | LC_ALL=C sort -u | paste -sd" "'

wait $swaps
code=$?
cp /run/swaps "$out"
judge "a client's resets leave no slot stuck at empty" 0 '^the card came back 5 times$' $code

{ kill -KILL $pcscd $readers; wait; } 2>/dev/null
summary || { tail -n 30 /run/log; exit 1; }
