#!/usr/bin/env bats
# One script against the kernel's own /sys/class/gpio and against ours; see run.sh.

load ../mount/helper
load ../mount/models
load kernel-side

@test "gpio/ gives the values and the errnos of the kernel's sysfs" {
	script=(/usr/bin/python3 -I -S "$ROOT/tests/chips/sysfs.py")
	gpio_make c 16
	pins=/sys/bus/gpio/devices/$(gpio_name c)
	"${script[@]}" c "$pins" >"$T/theirs"

	gpio_remove c
	gpio_make c 16
	pins=/sys/bus/gpio/devices/$(gpio_name c)
	mount_chip c 'use = 0-15' 'gpio_base = 300'
	"$BOARDFS" exec "$B" "${script[@]}" board "$pins" >"$T/ours"
	diff "$T/theirs" "$T/ours"
	for answer in EBUSY EINVAL EPERM EIO ENODEV 'poll: 15$' 'poll: 5$'; do has "$T/ours" "$answer"; done
}
