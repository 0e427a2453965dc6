#!/bin/bash
# Installs what run.sh needs from Debian's packages. Needs root only if something is missing.
set -euo pipefail

packages=(qemu-system-x86 busybox-static cpio xz-utils)
if ! dpkg -s "${packages[@]}" >/dev/null 2>&1 || ! apt-cache show linux-image-amd64 >/dev/null 2>&1; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${packages[@]}" >/dev/null
fi
