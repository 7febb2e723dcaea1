#!/bin/bash
# Times a shell loop that toggles one line of gpio-sim: through boardfs, gpioset and sysfs.
# It fails unless boardfs is ten times faster than gpioset. Run it with `make bench-chips`.
set -euo pipefail
# shellcheck source=gpio-sim.bash
source "$(dirname "$0")/gpio-sim.bash"

cd /tmp
gpio_make bench 8
printf '%s\n' '[boardfs]' 'state_dir = state' '[board]' 'mount = board' 'model = gpiochip' \
	'bus = gpio' 'chip = bench' 'use = 0' 'port0/direction = low' >mountpoints.ini
"$BOARDFS" mount mountpoints.ini
trap '"$BOARDFS" unmount mountpoints.ini' EXIT
number=$(($(cat "$(dirname "$(grep -lx bench /sys/class/gpio/gpiochip*/label)")/base") + 1))
echo "$number" >/sys/class/gpio/export
echo low >"/sys/class/gpio/gpio$number/direction"

# microseconds COUNT COMMAND: for each change. The command's $v is 0 or 1.
microseconds() {
	local start=${EPOCHREALTIME/./}
	busybox sh -ec "i=0; while [ \$i -lt $1 ]; do v=\$((i % 2)); $2; i=\$((i + 1)); done"
	echo $(((${EPOCHREALTIME/./} - start) / $1))
}

median() {
	sort -n "$1" | sed -n 5p
}

missed=0
name=$(gpio_name bench)
daemon=$(sed -n 's/^worker=//p' board/info)
# Waking another emulated processor is slow, so the number of cores matters.
for cores in 1 2; do
	for pid in $$ "$daemon"; do taskset -acp "0-$((cores - 1))" "$pid" >/dev/null; done
	# In turns, so that a busy host slows all three alike.
	for _ in {1..9}; do
		microseconds 200 "echo \$v >board/port0/bit0" >>"files.$cores"
		microseconds 20 "gpioset $name 2=\$v" >>"gpioset.$cores"
		microseconds 400 "echo \$v >/sys/class/gpio/gpio$number/value" >>"sysfs.$cores"
	done
	files=$(median "files.$cores")
	gpioset=$(median "gpioset.$cores")
	echo "cores=$cores: boardfs $files us, gpioset $gpioset us, sysfs $(median "sysfs.$cores") us;" \
		"$((gpioset / files)) times faster than gpioset, and the target is 10"
	[ "$gpioset" -ge $((10 * files)) ] || missed=1
done
[ "$(gpio_level bench 0 1)" = 11 ] && [ "$missed" -eq 0 ]
