#!/bin/sh
# Prints the pulses at a counter's clock input as CSV: their total, and how fast they come.
# Usage: pulse-meter.sh MOUNT COUNTER [SECONDS]   such as: pulse-meter.sh /board counter0 10
set -eu

die() {
	printf 'pulse-meter: %s\n' "$*" >&2
	exit 1
}

# The time is in hundredths of a second since boot, so setting the date does not upset a rate.
sample() {
	total=$(cat "$counter/total") || die "$(cat "$board/last_error")"
	read -r uptime _ </proc/uptime
	now=$((${uptime%.*} * 100 + 1${uptime#*.} - 100))
}

[ $# -eq 2 ] || [ $# -eq 3 ] || die "usage: pulse-meter.sh MOUNT COUNTER [SECONDS]"
board=$1 counter=$1/$2 interval=${3:-1}
case $interval in
0* | *[!0-9]*) die "SECONDS is a whole number, 1 or more" ;;
esac
[ "$(cat "$counter/clock")" = external ] || die "$2/clock is not external"

# Unlike 0, start keeps the total of an earlier run.
echo start >"$counter/total" || die "$(cat "$board/last_error")"
sample
echo "total,pulses,seconds,per_second"
while sleep "$interval"; do
	last_total=$total last_time=$now
	sample
	pulses=$((total - last_total)) span=$((now - last_time))
	[ "$pulses" -ge 0 ] || die "someone reset the total"
	rate=$((pulses * 10000 / span))
	printf '%s,%s,%d.%02d,%d.%02d\n' "$total" "$pulses" \
		$((span / 100)) $((span % 100)) $((rate / 100)) $((rate % 100))
done
