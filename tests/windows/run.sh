#!/bin/bash
# Builds cardpath.exe, and runs it under Wine on COM ports that lead to the simulators.
# The C example runs there too, with the DLL.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/cross.sh
install_packages gcc-mingw-w64-x86-64-win32 wine wine64 socat

target=x86_64-pc-windows-gnu
cross $target build --quiet --locked -p cardpath-cli -p cardpath-ffi

. tests/shell/served.sh
. tests/bindings/common.sh
exe=$cross_dir/$target/debug/cardpath.exe
export WINEPREFIX=$cross_dir/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe='
unset DISPLAY
trap 'wineserver --kill || true; stop_all' EXIT

mkdir -p "$WINEPREFIX"
wineserver --persistent
wine wineboot >"$work/boot" 2>&1
x86_64-w64-mingw32-gcc -shared -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" tests/windows/prng.c
x86_64-w64-mingw32-gcc -o "$work/console.exe" tests/windows/console.c
cp "${exe%/*}/cardpath_ffi.dll" "$work"
x86_64-w64-mingw32-gcc -I crates/cardpath-ffi/include -o "$work/issue.exe" crates/cardpath-ffi/examples/issue.c \
    "${exe%/*}/libcardpath_ffi.dll.a"
echo "${SECONDS}s: built"

(cd "$work" && run_example timeout 60 wine issue.exe)

CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine cross $target test --quiet --locked -p io-hid -p io-serial --tests
echo "${SECONDS}s: the adapters' tests pass"
set +e

job=(issue --track2 '1234567890=2512' --value '4=500')
windows() { timeout --kill-after 5 60 wine "$exe" "$@"; }
millis() { date +%s%3N; }

# plug PATH: makes it COM40.
plug() { ln -sfn "$1" "$WINEPREFIX/dosdevices/com40"; }

# machine SIM-ARGUMENT...: puts a new simulator on COM40.
machine() {
    serve "$cardpath" sim "$@"
    plug "$device"
}

# paced "SIM-ARGUMENTS" ARGUMENT...: runs on Linux and then on COM40, which may take 2 s longer.
# One read that waited for a time-out would cost more than that.
paced() {
    local sim=$1 start native
    shift
    serve "$cardpath" sim $sim
    start=$(millis)
    "$cardpath" -d "$device" "$@" >/dev/null || return
    native=$(($(millis) - start))
    machine $sim
    start=$(millis)
    windows -d COM40 "$@" || return
    echo "$(($(millis) - start)) ms under Wine, and $native ms on Linux"
    (($(millis) - start < native + 2000))
}

check "a card is issued at the machine's pace" 0 'card: presented' paced cim1000 "${job[@]}"
tail -n 1 "$out"
check "a card is read at the reader's pace" 0 'track2: [0-9]' paced 'crt310 --take-after 0.1' read --wait 10
tail -n 1 "$out"

faults=(--drop 0.01 --damage 0.01 --duplicate 0.01 --split 0.01 --noise 0.01 --seed 1)
machine cim1000 --cards 2 "${faults[@]}"
check 'a card is issued on a faulty line' 0 'card: presented' windows -d COM40 -m cim1000 "${job[@]}" --trace "$work/faulty.trace"
check '  which had faults' 0 'bad-frame\|noise\|NAK' windows decode "$work/faulty.trace"
check '  and only one of two cards was taken' 0 'stacker: low' windows -d COM40 -m cim1000 status
machine crt310 --take-after 0.1 "${faults[@]}"
check 'a card is read on a faulty line' 0 'track2: [0-9]' windows -d COM40 -m crt310 read --wait 10

machine cim1000 --cards 2 --take-after 0.1
once=(--json -d COM40 "${job[@]}" --id guest-1 --journal "$work/journal.db")
check 'a card is issued with a journal' 0 '"repeated":false' windows "${once[@]}"
check '  and its ID is answered from there the next time' 0 '"repeated":true' windows "${once[@]}"
check '  so the second card stays' 0 'stacker: low' windows -d COM40 status

# Wine lets programs share a port. A folder gets "access denied", which is how Windows says "busy".
plug "$work"
check 'a busy port is in use' 3 'is in use' windows -d '\\.\COM40' status
check 'a missing port is not found' 3 'there is no serial port' windows -d '\\.\COM41' status

machine crt310 --insert-after inf
simulator=$!
windows -v -d COM40 -m crt310 accept >"$work/holder" 2>&1 &
holder=$!
await grep -q C10 "$work/holder"
kill $simulator
wait $holder
out=$work/holder judge 'an unplug is no time-out' 4 'unplugged' $?

# console EVENT: sends it once the job has asked for a card.
console() {
    await grep -q C31 "$out" | timeout 60 wine "$work/console.exe" "$1" "\"Z:$exe\" --json -v -d COM40 -m cim1000 ${job[*]}"
}
machine cim1000
check 'Ctrl-C bins the card' 3 '"card":"captured"' console 0
check 'closing the console bins the card' 3 '"card":"captured"' console 2
check '  and none is left inside' 0 'card: none' windows -d COM40 -m cim1000 status

serve wine "$exe" sim chm1800
check 'the simulator serves on TCP' 0 'model: chm1800' windows -d "$device" info
start socat "pty,rawer,link=$work/near" "pty,rawer,link=$work/far"
await test -e "$work/near" -a -e "$work/far"
plug "$work/far"
serve wine "$exe" sim cdc1000 --port COM40
check 'the simulator serves on one end of a null-modem pair' 0 'model: cdc1000' "$cardpath" -d "$work/near" info
summary
