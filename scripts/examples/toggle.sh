#!/bin/sh
# Each press of a button toggles a relay. Both are named lines, and the button has an edge.
# Usage: toggle.sh MOUNT BUTTON RELAY
set -eu

die() {
	printf 'toggle: %s\n' "$*" >&2
	exit 1
}

[ $# -eq 3 ] || die "usage: toggle.sh MOUNT BUTTON RELAY"
board=$1 button=$2 relay=$3
[ -w "$board/lines/$relay" ] || die "cannot write $board/lines/$relay"
tr ' ' '\n' <"$board/irq/enable" | grep -Fqx -- "$button" ||
	die "$button is not in irq/enable; give the line an edge"

# A reader first gets the events that nobody has had yet. Old presses must not move the relay.
exec 3<"$board/irq/events"
old=$(tail -n 1 "$board/irq/events" | sed 's/^seq=\([0-9]*\).*/\1/')
echo "waiting for $button"

while read -r seq _ event <&3; do
	case $event in
	"source=$button value=1" | "source=$button value=1 "*)
		[ "${seq#seq=}" -gt "$old" ] || continue
		echo toggle >"$board/lines/$relay" || die "$(cat "$board/last_error")"
		echo "$relay=$(cat "$board/lines/$relay")"
		;;
	source=overflow*) echo "toggle: presses may have been missed: $event" >&2 ;;
	esac
done
die "cannot read events any more"
