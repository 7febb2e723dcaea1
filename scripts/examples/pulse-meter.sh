#!/bin/sh
# Prints a meter's total and rate as CSV. A counter without a meter will do too.
# Usage: pulse-meter.sh MOUNT METER|COUNTER [SECONDS]   such as: pulse-meter.sh /board water 10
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

[ $# -eq 2 ] || [ $# -eq 3 ] || die "usage: pulse-meter.sh MOUNT METER|COUNTER [SECONDS]"
board=$1 counter=$1/$2 interval=${3:-1}
case $interval in
0* | *[!0-9]*) die "SECONDS is a whole number, 1 or more" ;;
esac

if [ -d "$board/meters/$2" ]; then
	echo "total,rate"
	while sleep "$interval"; do
		total=$(cat "$board/meters/$2/total") || die "$(cat "$board/last_error")"
		rate=$(cat "$board/meters/$2/rate") || die "$(cat "$board/last_error")"
		echo "$total,$rate"
	done
	exit
fi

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
