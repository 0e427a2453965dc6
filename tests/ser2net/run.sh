#!/bin/bash
# `--device tcp:` against a real serial device server, on loopback, with the simulators behind it.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tests/shell/install.sh
install_packages ser2net
. tests/shell/served.sh
set +e

# behind_ser2net MODEL SETTINGS: sets $device to a new server's address.
behind_ser2net() {
    # A simulator finds a free port, and gives it up again.
    serve "$cardpath" sim "$1" --listen 0
    local port=${device##*:}
    kill $! && wait $!
    serve "$cardpath" sim "$1" --take-after 0.1
    start ser2net -n -u -c /dev/null -Y "connection: &line" -Y "  accepter: tcp(nodelay),127.0.0.1,$port" \
        -Y "  connector: serialdev,$device,$2,local" 2>"$work/log"
    device=tcp:127.0.0.1:$port
    await "$cardpath" -d "$device" status >/dev/null
}

behind_ser2net cim1000 38400n81
check 'a card is issued, with bytes that Telnet would change' 0 'card: presented' \
    "$cardpath" -d "$device" issue --block 4=FFFFFFFDFFFB0D000D0A1113FFF0FFFF

behind_ser2net crt310 38400e81
server=$!
check 'a card is read' 0 'track2: [0-9]' "$cardpath" -d "$device" read --wait 10

"$cardpath" -v -d "$device" -m crt310 accept >"$work/holder" 2>&1 &
holder=$!
await grep -q C10 "$work/holder"
check 'a second client is told that the port is in use' 3 'in use' "$cardpath" -d "$device" status
kill -KILL $server
wait $holder 2>/dev/null
out=$work/holder judge 'a server that goes away is no time-out' 4 'unplugged or its port closed' $?
check 'a server that is not there is named' 3 "${device#tcp:}.*refused" "$cardpath" -d "$device" status
summary
