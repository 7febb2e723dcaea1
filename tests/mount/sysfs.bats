#!/usr/bin/env bats
# The folder gpio/, boardfs exec, and programs that were written for /sys/class/gpio.
# shellcheck disable=SC2016

load helper
load keeper

as() { setpriv --reuid 65534 --regid "$1" --clear-groups "${@:2}"; }

@test "there is no gpio/ without gpio_base" {
	mount_board dio4806
	[ ! -e gpio ]
	run -1 "$BOARDFS" exec . true
	[[ $output == *gpio_base* ]]
}

@test "pins come and go by export, and pin 8P+B is number N+8P+B" {
	mount_board dio4806 'gpio_base = 100'
	[ "$(echo gpio/*)" = 'gpio/export gpio/gpiochip100 gpio/unexport' ]
	[ "$(cat gpio/gpiochip100/{base,label,ngpio} | xargs)" = '100 board 48' ]
	echo 119 >gpio/export
	[ "$(readlink gpio/gpio119/device)" = ../gpiochip100 ]
	refused EBUSY gpio/export 119
	refused EINVAL gpio/export 148 'between 100 and 147'
	refused EPERM gpio/gpio119/value 1
	echo low >gpio/gpio119/direction
	is port2/direction 0x08
	is sim/port2/bit3 0
	echo 1 >gpio/gpio119/value
	is sim/port2/bit3 1

	exec 8>gpio/gpio119/value
	echo 119 >gpio/unexport
	[ ! -e gpio/gpio119 ]
	echo 119 >gpio/export
	kill_worker
	run -1 bash -c 'echo 0 >&8'
	[[ $output == *'No such device'* ]]
	exec 8>&-
	is sim/port2/bit3 1
}

@test "its active_low is apart from a named line's" {
	mount_board dio4806 'gpio_base = 0' '[board.lines.relay]' 'line = port0/bit0' 'active_low = yes' 'initial = off'
	echo 0 >gpio/export
	is gpio/gpio0/active_low 0
	is gpio/gpio0/value 1
	echo 1 >gpio/gpio0/active_low
	is gpio/gpio0/value 0
	is lines/relay 0
	is sim/port0/bit0 1
}

@test "a port that turns as a whole takes the direction that it has, and names the remedy" {
	mount_board dm5806 'gpio_base = 0' 'port1/direction = out 0'
	put gpio/export $'0\n8'
	echo in >gpio/gpio0/direction
	echo high >gpio/gpio8/direction
	is sim/port1/value 1
	refused EOPNOTSUPP gpio/gpio0/direction out 'set port0/direction first'
	refused EOPNOTSUPP gpio/gpio8/direction in 'set port1/direction first'
}

@test "rules and the watchdog apply" {
	mount_board dio4806 'gpio_base = 0' 'sim/clock = manual' 'port0/pull = down' \
		'[board.lines.up]' 'line = port0/bit0' 'initial = off' 'safe = off' 'excludes = down' \
		'[board.lines.down]' 'line = port0/bit1' 'initial = off'
	put gpio/export $'0\n1'
	echo 1 >gpio/gpio0/value
	refused EBUSY gpio/gpio1/value 1 excludes
	refused EBUSY gpio/gpio1/direction high excludes
	echo 1s >watchdog
	advance 1s
	is gpio/gpio0/value 0
}

@test "it gives nobody a way round a line's group" {
	need_root
	mount_board dio4806 'gpio_base = 0' 'group = 1001' '[board.access]' 'gpio = 1001 0660' \
		'[board.lines.motor]' 'line = port0/bit0' 'initial = off' 'group = 1002'
	as 1001 sh -c 'echo 0 >gpio/export; echo 1 >gpio/export; echo high >gpio/gpio1/direction'
	for write in '1 >gpio/gpio0/value' 'high >gpio/gpio0/direction' '1 >gpio/gpio0/active_low'; do
		fails_with EACCES as 1001 sh -c "echo $write"
	done
	is sim/port0/bit0 0
	as 1002 sh -c 'echo out >gpio/gpio0/direction; echo 1 >gpio/gpio0/value'
	fails_with EACCES as 1002 bash -c 'echo in >gpio/gpio0/direction'
	is sim/port0/bit0 1

	chmod 666 gpio/gpio0/value
	echo 0 >gpio/unexport
	echo 0 >gpio/export
	[ "$(stat -c '%a %g' gpio/gpio0/value)" = '660 1002' ]
}

@test "exports outlast a reload, but not a new gpio_base" {
	mount_board dio4806 'gpio_base = 0' 'port1/direction = out 0' 'port0/direction = out 0' 'gpio/export = 8'
	exec 8>gpio/gpio8/value
	"$BOARDFS" reload "$T/mountpoints.ini"
	echo 1 >&8
	is sim/port1/value 1
	sed -i 's/^gpio_base = 0/gpio_base = 8/' "$T/mountpoints.ini"
	"$BOARDFS" reload "$T/mountpoints.ini"
	echo 8 >gpio/export
	run -1 bash -c 'echo 1 >&8'
	exec 8>&-
	is sim/port0/value 0
}

@test "exec shows the folder at /sys/class/gpio to its command alone, and passes on the status" {
	mount_board dio4806 'gpio_base = 0'
	run -7 "$BOARDFS" exec . sh -c 'cat /sys/class/gpio/gpiochip0/label; ls /sys/class/misc; exit 7'
	[ "$output" = $'board\n'"$(ls /sys/class/misc)" ]
	[ ! -e /sys/class/gpio/gpiochip0/../../port0 ]
	run -127 "$BOARDFS" exec . no-such-program
	run -2 "$BOARDFS" exec .
}

@test "exec works for an ordinary user, who keeps the same rights" {
	need_root
	mount_board dio4806 'gpio_base = 0' 'group = 1001'
	cp "$BOARDFS" "$T/boardfs"
	run -0 as 1001 "$T/boardfs" exec "$B" sh -c 'cd /sys/class/gpio; echo 3 >export; echo low >gpio3/direction; id -u'
	[ "$output" = 65534 ]
	is sim/port0/bit3 0
	fails_with EACCES as 1002 "$T/boardfs" exec "$B" sh -c 'echo 1 >/sys/class/gpio/gpio3/value'
}

@test "python3-periphery drives a pin and waits for an edge" {
	mount_board dio4806 'gpio_base = 200' 'port0/pull = down' 'port2/pull = down' 'sim/wires = port0/bit0 port2/bit1'
	timeout 60 "$BOARDFS" exec . /usr/bin/python3 - <<'END'
from periphery import GPIO
output, sensor = GPIO(200, "low"), GPIO(217, "in")
assert (output.chip_name, output.chip_label) == ("gpiochip200", "board")
sensor.edge = "rising"
assert not sensor.read() and not sensor.poll(0)
output.write(True)
assert sensor.poll(30) and sensor.read()
output.write(False)
assert not sensor.poll(0) and not sensor.read()
output.close()
sensor.close()
END
	[ "$(pin_history port2_bit1)" = 010 ]
	[ "$(echo gpio/gpio2*)" = 'gpio/gpio2*' ]
	no_event
}

# With TDO wired to TDI, a scan returns what it sends.
@test "OpenOCD clocks JTAG through it" {
	mount_board dio4806 'gpio_base = 0' 'port0/pull = down' 'sim/wires = port0/bit2 port0/bit3'
	run timeout 60 "$BOARDFS" exec . openocd -c 'gdb_port disabled; tcl_port disabled; telnet_port disabled' \
		-c 'adapter driver sysfsgpio; sysfsgpio jtag_nums 0 1 2 3; transport select jtag' \
		-c 'jtag newtap loop tap -irlen 4; proc jtag_init {} {}; init' \
		-c 'irscan loop.tap 1; echo "got [drscan loop.tap 16 0xa5c3]"; shutdown'
	[[ $output == *'got a5c3'* ]]
	[[ $(pin_history port0_bit0) == *0101010101010101* ]]
}

@test "the folders of a chip and a pin have the entries that the kernel's have" {
	mount_board dio4806 'gpio_base = 0' 'gpio/export = 3'
	for folder in gpio/gpiochip0 gpio/gpio3; do
		[[ -d $folder/device && -d $folder/power && $folder/subsystem -ef gpio ]]
		is $folder/uevent ''
		for text in add unbind 'change 6ba7b810-9dad-11d1-80b4-00c04fd430c8 A=1 B=2'; do put $folder/uevent "$text"; done
		for text in foobar ADD 'add A=1' 'add 6ba7b810-9dad-11d1-80b4-00c04fd430c8 A'; do refused EINVAL $folder/uevent "$text"; done
		run -1 rmdir $folder
		[[ $output == *'Not a directory' ]]
	done
	fails_with EPERM rm gpio/export
	fails_with EPERM rmdir port0
	echo 3 >gpio/unexport
	[ ! -e gpio/gpio3/power ]
}

@test "bytes after a NUL are ignored, as libsoc needs" {
	mount_board dio4806 'gpio_base = 0'
	python3 - <<'END'
import os
for name, text in ("export", b"3"), ("gpio3/direction", b"out"), ("gpio3/value", b"1"):
    assert os.write(os.open("gpio/" + name, os.O_WRONLY), (text + b"\0\n0\n\xff").ljust(256, b"x")) == 256
END
	is sim/port0/bit3 1
	is last_error none
	[ ! -e gpio/gpio0 ]
}

@test "export opens for reading and writing after a chmod" {
	mount_board dio4806 'gpio_base = 0'
	fails_with EACCES bash -c ': <>gpio/export'
	chmod 666 gpio/export
	echo 3 1<>gpio/export
	[ -d gpio/gpio3 ]
	fails_with EIO cat gpio/export
}

@test "a read at the end of value clears POLLPRI" {
	mount_board dio4806 'gpio_base = 0' 'port0/pull = down' 'gpio/export = 3'
	echo both >gpio/gpio3/edge
	python3 - <<'END'
import os, select
value = os.open("gpio/gpio3/value", os.O_RDONLY)
assert os.read(value, 9) == b"0\n"
os.write(os.open("sim/port0/bit3", os.O_WRONLY), b"1")
assert select.select([], [], [value], 30)[2]
assert os.read(value, 9) == b""
assert not select.select([], [], [value], 0)[2]
END
}

@test "under exec, find lists the chip, and the command has no child to wait for" {
	mount_board dio4806 'gpio_base = 0'
	"$BOARDFS" exec . find /sys/class/gpio -maxdepth 1 | grep -qx /sys/class/gpio/gpiochip0
	run -1 timeout 30 "$BOARDFS" exec . python3 -c 'import os; os.wait()'
	[[ $output == *'No child processes'* ]]
}

@test "a command under exec finds the board again after a new mount, and leaves no process" {
	need_root
	# New mounts reach another namespace only under a shared one.
	mkdir shared
	mount -t tmpfs --make-shared tmpfs shared
	printf '[boardfs]\nstate_dir = state\n[%s]\nmount = shared/board\nmodel = dio4806\nbus = sim\ngpio_base = 0\n' first >mountpoints.ini
	"$BOARDFS" mount mountpoints.ini
	spawn "$BOARDFS" exec "$T/shared/board" sh -c 'until [ -e stop ]; do cat /sys/class/gpio/gpiochip0/label; done >labels 2>/dev/null'
	wait_for grep -qsx first labels
	"$BOARDFS" unmount mountpoints.ini
	sed -i 's/first/second/' mountpoints.ini
	"$BOARDFS" mount mountpoints.ini
	wait_for grep -qx second labels
	child=$(pgrep -f "exec $T/shared/board")
	touch stop
	wait_for is_gone "$child"
	"$BOARDFS" unmount mountpoints.ini
	umount shared
}
