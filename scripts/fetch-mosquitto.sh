#!/bin/sh
# Unpacks Debian's MQTT broker for the tests. Installing it would start a service.
# Usage: fetch-mosquitto.sh FILE   where FILE is to be the program
set -eu

mkdir -p "$(dirname "$1")"
program=$(realpath "$1")
if installed=$(PATH=$PATH:/usr/sbin command -v mosquitto); then
	exec cp "$installed" "$program"
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# With package lists of its own, apt needs no root.
private_apt() {
	apt-get -qq -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work/cache" \
		-o APT::Sandbox::User="$(id -un)" "$@"
}

echo "fetching mosquitto"
mkdir -p lists/partial cache
private_apt update
private_apt download mosquitto
dpkg-deb -x mosquitto_*.deb root
cp root/usr/sbin/mosquitto "$program"
