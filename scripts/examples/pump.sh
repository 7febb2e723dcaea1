#!/bin/sh
# Runs a pump until a tank is full. If this script hangs or is killed, the watchdog stops the pump.
# Usage: pump.sh MOUNT PUMP FULL   where PUMP and FULL are named lines, and PUMP has safe = off
set -eu

die() {
	printf 'pump: %s\n' "$*" >&2
	exit 1
}

put() {
	echo "$2" >"$board/$1" || die "$(cat "$board/last_error")"
}

# A sensor that cannot be read must not pass for an empty tank.
full() {
	level=$(cat "$board/lines/$sensor") || die "cannot read $sensor"
	[ "$level" = 1 ]
}

[ $# -eq 3 ] || die "usage: pump.sh MOUNT PUMP FULL"
board=$1 pump=$2 sensor=$3
[ -w "$board/lines/$pump" ] || die "cannot write $board/lines/$pump"
grep -q "^lines/$pump=.* safe=0" "$board/info" || die "the watchdog would not stop $pump; give it safe = off"

if ! full; then
	# If the pump cannot be switched off, put exits and the watchdog stays armed.
	trap 'put "lines/$pump" off; put watchdog off' EXIT
	trap 'exit 1' HUP INT TERM
	put watchdog 5s
	put "lines/$pump" on
	echo "pumping"
	until full; do
		[ "$(cat "$board/lines/$pump")" = 1 ] || die "the watchdog or a user stopped $pump"
		put watchdog 5s
		# This ends as soon as either changes, and after a second in any case.
		"${BOARDFS:-boardfs}" wait -t 1s "$board/lines/$sensor=on" "$board/lines/$pump=off" >/dev/null ||
			[ $? -eq 124 ] || die "cannot read $sensor"
	done
fi
echo "the tank is full"
