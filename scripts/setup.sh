#!/bin/sh
# Installs the Debian packages that a job needs and this machine lacks.
# Usage: setup.sh LIST...   where each LIST names a file in scripts/packages/
set -eu

lists=$(dirname "$0")/packages

as_root() {
	if [ "$(id -u)" -eq 0 ]; then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		echo "setup: this needs root, and there is no sudo. As root, run:" >&2
		echo "  $*" >&2
		return 1
	fi
}

wanted=$(for list in "$@"; do sed 's/#.*//' "$lists/$list.txt"; done | sort -u | xargs)

if ! command -v dpkg-query >/dev/null; then
	echo "setup: this is not Debian; make sure that you have the equivalents of: $wanted" >&2
	exit 0
fi

missing=
for package in $wanted; do
	dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
		missing="$missing $package"
done

if [ -n "$missing" ]; then
	echo "setup: installing$missing"
	as_root sh -c "apt-get -qq update && DEBIAN_FRONTEND=noninteractive apt-get -qq -y \
-o DPkg::Lock::Timeout=600 --no-install-recommends install$missing >/dev/null"
fi

# Without udev, as in a container, the device lacks the mode that Debian normally gives it.
if [ -c /dev/fuse ] && [ ! -w /dev/fuse ]; then
	echo "setup: giving /dev/fuse its usual mode, 0666"
	as_root chmod 0666 /dev/fuse
fi
