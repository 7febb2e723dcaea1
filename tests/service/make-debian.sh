#!/bin/bash
# Makes the disk of a small Debian, with systemd and what the package depends on. It is of this
# machine's release and from its mirror, or from DEBIAN_MIRROR. Nothing is installed on this machine.
# Usage: make-debian.sh IMAGE
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

as_root=()
[ "$(id -u)" -eq 0 ] || as_root=(sudo)

release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
# shellcheck disable=SC2016 # apt's own placeholder
mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
: "${mirror:?no Debian mirror is known; run apt-get update, or set DEBIAN_MIRROR}"

mkdir -p "$(dirname "$1")"
tree=$(mktemp -d "$1.XXXXXX")
trap '"${as_root[@]}" rm -rf "$tree"' EXIT

echo "fetching Debian $release for the guest"
# By way of tar, so that nothing has ever been mounted in the folder that is removed.
"${as_root[@]}" mmdebstrap --variant=essential --include=systemd,kmod,procps,e2fsprogs,fuse3,libinih1,libmodbus5 \
	--format=tar "$release" - "$mirror" 2>"$1.log" |
	"${as_root[@]}" tar -C "$tree" -x --numeric-owner ||
	{ tail -n 40 "$1.log"; exit 1; }

: >"$1.new"
"${as_root[@]}" mke2fs -q -t ext4 -O ^has_journal,^metadata_csum -d "$tree" "$1.new" 300M
mv "$1.new" "$1"
