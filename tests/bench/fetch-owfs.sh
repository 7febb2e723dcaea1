#!/bin/sh
# Unpacks Debian's owfs-fuse and the libraries that this machine lacks. Installing it would
# start its services. Usage: fetch-owfs.sh FOLDER
set -eu

[ ! -x "$1/usr/bin/owfs" ] || exit 0
mkdir -p "$1/debs" "$1/apt/lists/partial" "$1/apt/cache"
cd "$1/debs"
apt() {
	apt-get -qq -o Dir::State::Lists="$PWD/../apt/lists" -o Dir::Cache="$PWD/../apt/cache" \
		-o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1 "$@"
}
apt update
# shellcheck disable=SC2046
apt download owfs-fuse $(apt -s --no-install-recommends install owfs-fuse | awk '$1 == "Inst" && $2 ~ /^lib/ { print $2 }')
for package in *.deb; do dpkg-deb -x "$package" ..; done
