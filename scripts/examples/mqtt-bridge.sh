#!/bin/sh
# Bridges a board and an MQTT broker. Only the named lines that are listed take commands.
# Usage: mqtt-bridge.sh MOUNT HOST PORT TOPIC [LINE...]
#   TOPIC/events    out: each event record
#   TOPIC/set/LINE  in:  a value for that line, such as on, off or "on 250ms"
#   TOPIC/result    out: what became of each command
set -eu
export LC_ALL=C

die() {
	printf 'mqtt-bridge: %s\n' "$*" >&2
	exit 1
}

publish() {
	mosquitto_pub -h "$host" -p "$port" -q 1 -t "$topic/$1" -m "$2"
}

report() {
	printf '%s\n' "$1"
	publish result "$1" || echo "mqtt-bridge: that result was not published" >&2
}

# While the broker is away, later events wait in the board's log, which reports any overflow.
forward_events() {
	while read -r record; do
		until publish events "$record"; do
			printf 'mqtt-bridge: not yet published: %s\n' "$record" >&2
			sleep 1
		done
	done <&3
}

# Turns hex into text, if it is 1 to 32 letters, digits, dots and spaces.
decode() {
	[ ${#1} -le 64 ] || return
	printf '%s\n' "$1" | grep -Eqx '(2[0e]|3[0-9]|[46][1-9a-f]|[57][0-9a])+' || return
	for byte in $(printf '%s\n' "$1" | sed 's/../& /g'); do
		printf '%b' "\\0$(printf %o "0x$byte")"
	done
}

# obey LINE RETAINED HEX. LINE comes from the command line, never from the message.
obey() {
	if [ "$2" != 0 ]; then
		report "line=$1 refused: a retained command may be old"
	elif ! value=$(decode "$3"); then
		report "line=$1 refused: a value is 1 to 32 letters, digits, dots and spaces"
	elif [ "$value" = "${value#*[! ]}" ]; then
		report "line=$1 refused: the value is blank"
	elif [ ! -w "$board/lines/$1" ]; then
		report "line=$1 refused: the bridge cannot open it"
	elif printf '%s\n' "$value" 2>/dev/null >"$board/lines/$1"; then
		report "line=$1 ok: $value"
	else
		report "line=$1 refused: $(cat "$board/last_error")"
	fi
}

[ $# -ge 4 ] || die "usage: mqtt-bridge.sh MOUNT HOST PORT TOPIC [LINE...]"
board=$1 host=$2 port=$3 topic=$4
shift 4
if [ -z "$host" ] || [ -z "$port" ] || [ -z "$topic" ]; then
	die "HOST, PORT and TOPIC have no defaults"
fi
for line; do
	case $line in
	'' | *[!a-z0-9_-]*) die "'$line' is not a line's name" ;;
	esac
	[ -w "$board/lines/$line" ] || die "cannot write $board/lines/$line"
done
exec 3<"$board/irq/events"
publish result started || die "cannot publish to $host port $port"

work=$(mktemp -d)
children=
# shellcheck disable=SC2086
trap 'kill $children 2>/dev/null || true; rm -r "$work"' EXIT
trap 'exit 1' HUP INT TERM
mkfifo "$work/commands"

# The payload comes as hex, and the client rejects control codes in topics: one line, one message.
mosquitto_sub -h "$host" -p "$port" -q 1 -t "$topic/set/#" -F '%r x%x %t' >"$work/commands" 3<&- &
children=$!
{
	forward_events
	kill "$children"
} &
children="$children $!"

while IFS= read -r message; do
	retained=${message%% *} message=${message#* x}
	for line; do
		[ "${message#* }" = "$topic/set/$line" ] || continue
		obey "$line" "$retained" "${message%% *}"
		continue 2
	done
	report "refused: the topic names no line that takes commands"
done <"$work/commands"
die "the board or the broker has gone"
