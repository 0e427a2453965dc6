#!/bin/bash
# Installs what run.sh needs from Debian's packages. Needs root only if something is missing.
set -euo pipefail

packages=(pcscd libpcsclite-dev pcsc-tools opensc python3-pyscard gcc libc6-dev mount util-linux udev)
if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${packages[@]}" >/dev/null
fi
# QEMU and the kernel, for the hotplug test.
"$(dirname "$0")/../hidraw/install.sh"
