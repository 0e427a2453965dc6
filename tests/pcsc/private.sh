# shellcheck shell=bash disable=SC2034 # Its callers use the variables.
# Sourced by the parts that run a pcscd of their own: its private /run, and its clients.
set -euo pipefail

built=$1 here=$(dirname "$0")
if [ "$(readlink /proc/self/ns/mnt)" = "$(readlink /proc/$PPID/ns/mnt)" ]; then
    echo 'start this through run.sh' >&2
    exit 2
fi
mount -t tmpfs tmpfs /run
# No other driver is loaded, so no real reader is opened.
[ ! -d /usr/lib/pcsc/drivers ] || mount -t tmpfs tmpfs /usr/lib/pcsc/drivers
unset PCSCLITE_CSOCK_NAME
export TMPDIR=/run
trap 'kill -KILL $(jobs -p) 2>/dev/null' EXIT
# shellcheck source=tests/shell/checks.sh
. "$here/../shell/checks.sh"
set +e

# start_pcscd NAME DEVICENAME...: leaves its process ID in $pcscd.
start_pcscd() {
    mkdir /run/conf
    while [ $# -gt 0 ]; do
        printf 'FRIENDLYNAME "%s"\nDEVICENAME %s\nLIBPATH %s\n' "$1" "$2" "$built/libifd_cardpath.so"
        shift 2
    done >/run/conf/cardpath
    /usr/sbin/pcscd --foreground --info --config /run/conf >/run/log 2>&1 &
    pcscd=$!
}

# shows Yes|No READER
shows() { opensc-tool --list-readers | grep -E "^[0-9]+ +$1 +$2"; }
hides() { ! shows Yes "$1"; }
atr() { opensc-tool --reader "$1" --atr; }
client() { /usr/bin/python3 "$here/client.py" "$@"; }
# script READER LINE...: prints scriptor's responses, one a line, as plain hex.
script() {
    printf '%s\n' "${@:2}" | scriptor -r "$1" 2>&1 | tr -d ' \n' | grep -oP '<(OK:)?\K[0-9A-F]+' | paste -sd' '
}
