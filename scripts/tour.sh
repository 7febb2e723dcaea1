#!/bin/sh
# Mounts mountpoints.ini afresh, shows the simulated DIO4806 at work, and leaves it mounted.
# Usage: tour.sh BOARDFS
set -eu

boardfs=$(realpath "$1")
cd "$(dirname "$0")/.."

# The tour drives pins and starts cold, so it must never meet real hardware.
settings=$("$boardfs" check mountpoints.ini 2>/dev/null) || exec "$boardfs" check mountpoints.ini
if echo "$settings" | grep '^bus = ' | grep -qvx 'bus = sim'; then
	echo "mountpoints.ini names real hardware, and the tour switches outputs." >&2
	echo "Mount it with: build/boardfs mount mountpoints.ini" >&2
	exit 1
fi

mount_afresh() {
	"$boardfs" unmount mountpoints.ini 2>/dev/null || true
	"$boardfs" mount --cold mountpoints.ini
}

show() {
	printf '  $ %s\n' "$1"
	sh -c "cd mnt/board && { $1; }" 2>/dev/null | sed 's/^/  /'
}

mount_afresh
echo "A simulated RTD DIO4806 is mounted at mnt/board."
printf '\nSwitch an output:\n'
show 'echo out > port0/direction; echo 1 > port0/bit3; cat port0/value'
printf '\nProgram a timer, and watch it count:\n'
show 'echo 2 > counter1/mode; echo 1000 > counter1/count; cat counter1/count counter1/count'
printf '\nPull an input low from outside, and get the interrupt:\n'
show 'echo port2 > irq/enable; echo 0 > sim/port2/bit0; head -n1 irq/events'
printf '\nA refused write says why:\n'
show 'echo 1 > port3/bit0; cat last_error'
mount_afresh

cat <<'END'

The boards are back in their power-up state, and mounted under mnt/. Try:

  cat mnt/board/status
  echo on 100ms every 1s > mnt/gpio/lines/led
  build/boardfs watch mnt/gpio
  head -n 5 mnt/diamond/adc/stream
  echo on > mnt/modbus/lines/pump; cat mnt/modbus/lines/level

`make stop` unmounts them.
END
