#!/bin/bash
# Tests `cardpath --device hid` against a real kernel's hidraw: boots Debian's kernel in QEMU, with
# the simulated reader behind /dev/uhid. guest.sh holds the checks.
set -euo pipefail

# shellcheck source=tests/shell/vm.sh
. "$(dirname "$0")/../shell/vm.sh"
cargo build -q -p cardpath-cli -p cardpath-rigs
add_programs "$target"/debug/{cardpath,uhid_reader,replug}
boot hidraw tests/hidraw/guest.sh
