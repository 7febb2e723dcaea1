#!/usr/bin/env bats
# Bus errors, and the ways in which Linux's GPIO drivers hide them. tests/unit/test_fault_sweep.c
# fails every call in turn, and tests/chips/expanders.bats has the real drivers.

load helper
load models

PUMP=('[board.lines.pump]' 'line = port0/bit0' 'initial = off' 'safe = off')
LAMP=('[board.lines.lamp]' 'line = port0/bit1' 'initial = off')
MCP23017='silent-writes silent-reads register-cache read-clears-irq wrong-direction'

# These tests make accesses fail, which info counts as refused.
unmount_board() {
	[ -z "$DAEMON" ] || { stop_daemon && rm -r "$T/state"; }
}

# on_faulty_boards FUNCTION: on a register board, and on each kind of GPIO chip that can be read.
on_faulty_boards() {
	local quirks
	echo "on dio4806"
	board dio4806 'port0/direction = out' "${PUMP[@]}" "${LAMP[@]}"
	"$1"
	for quirks in none silent-writes 'silent-writes register-cache' "$MCP23017"; do
		echo "on a gpiochip with the quirks: $quirks"
		QUIRKS=$quirks board gpiochip 'use = 0-7' 'port0/pull = bit7=up' "${PUMP[@]}" "${LAMP[@]}"
		"$1"
	done
}

log_has() {
	[ "$(grep -c "$2" "$T/log")" -eq "$1" ] || fail "the log does not say '$2' $1 times"
}

# The bus comes back, and nobody touches a file of the board.
recover() {
	echo none >sim/fault
	advance 200ms
}

pulse_ends() {
	before=$(pin_history port0_bit0)
	echo on 600ms >lines/pump
	echo failing >sim/fault
	advance 5s
	is sim/port0/bit0 1
	is health missing
	fails_with EIO cat lines/pump
	recover
	is sim/port0/bit0 0
	is health ok
	next_event 'source=board state=missing'
	next_event 'source=board state=ok'
	no_event
	wait_for log_has 1 'state is now: ok' 2>/dev/null
	log_has 1 'state is now: missing'
	[ "$(pin_history port0_bit0)" = "${before}10" ]
}

@test "a pulse that ends during a bus error ends when the bus is back, with one record" {
	on_faulty_boards pulse_ends
}

watchdog_expires() {
	echo on >lines/pump
	echo 1s >watchdog
	advance 999ms
	echo failing >sim/fault
	advance 2s
	is health missing
	is watchdog expired
	recover
	is sim/port0/bit0 0
	is lines/pump 0
	has irq/counts '^watchdog=1$'
}

@test "a watchdog that expires during a bus error makes the outputs safe when the bus is back" {
	on_faulty_boards watchdog_expires
}

failed_on() {
	before=$(pin_history port0_bit0)
	echo failing >sim/fault
	refused EIO lines/pump on
	refused EIO lines/pump 'on 10s'
	refused EIO port0/value 3
	advance 2s
	recover
	is health ok
	# Another line's write carries the port's cached byte.
	echo on >lines/lamp
	is port0/bit0 0
	[ "$(pin_history port0_bit0)" = "$before" ]
	echo on >lines/pump
	is sim/port0/bit0 1
}

@test "an on that failed is never applied later" {
	on_faulty_boards failed_on
}

failed_off() {
	echo on >lines/pump
	echo on >lines/lamp
	echo failing >sim/fault
	refused EIO lines/pump off
	is health missing
	refused EIO lines/lamp off
	recover
	is sim/port0/bit0 0
	is sim/port0/bit1 1
	echo off >lines/lamp
	is sim/port0/bit1 0
}

@test "a failed write of the safe value is still carried out, and any other is not" {
	on_faulty_boards failed_off
}

retried_after_kill() {
	echo on 600ms >lines/pump
	echo failing >sim/fault
	advance 1s
	kill -9 "$(worker)"
	is health missing
	recover
	is sim/port0/bit0 0
	is health ok
}

@test "the next worker goes on with the retries" {
	on_faulty_boards retried_after_kill
}

@test "a worker whose keeper was killed stays until the outputs are confirmed" {
	mount_board gpiochip 'use = 0' "${PUMP[@]}"
	echo on >lines/pump
	echo failing >sim/fault
	refused EIO lines/pump off
	old=$(worker)
	cd "$T"
	kill -9 "$DAEMON"
	wait "$DAEMON" || true
	wait_for has "$T/log" 'the keeper has gone' 2>/dev/null
	DAEMON=
	run -1 "$BOARDFS" unmount "$T/mountpoints.ini"
	[[ $output == *'could not confirm that the outputs of [board] are safe'* ]]
	wait_for is_gone "$old"
	wait_for has "$T/log" 'some outputs are left unconfirmed' 2>/dev/null
}

@test "max_on and requires switch off through a bus error" {
	QUIRKS=$MCP23017 board gpiochip 'use = 0-7' 'port0/pull = bit7=up' \
		'[board.lines.heater]' 'line = port0/bit0' 'initial = off' 'max_on = 1s' \
		'[board.lines.motor]' 'line = port0/bit1' 'initial = off' 'requires = door' \
		'[board.lines.door]' 'line = port0/bit2'
	drive_pin 0 2 1
	advance 10ms
	echo on >lines/heater
	echo on >lines/motor
	echo failing >sim/fault
	advance 2s
	pins_are 0 3 3
	echo 1h >watchdog
	recover
	pins_are 0 0 3
	is health ok
}

@test "an edge that a reading took from the chip is found, counted, and trips its rule" {
	QUIRKS=read-clears-irq board gpiochip 'use = 0-15' \
		'[board.lines.motor]' 'line = port0/bit0' 'initial = off' 'requires = door' \
		'[board.lines.door]' 'line = port0/bit1' 'edge = both'
	drive_pin 0 1 1
	advance 10ms
	next_event 'source=door value=1'
	echo on >lines/motor
	drive_pin 0 1 0
	is port1/bit0 0
	advance 200ms
	is sim/port0/bit0 0
	next_event 'source=motor value=0 cause=requires input=door'
	next_event 'source=door value=0 missed=1'
	has irq/counts '^missed=1$'
	no_event
}

@test "read-back is on behind a bus, and verify = no turns it off" {
	board gpiochip 'use = 0-7'
	run ! grep verify info
	QUIRKS='expander heavy-load' board gpiochip 'use = 0-7' "${PUMP[@]}"
	has info '^verify=yes$'
	drive_pin 0 0 0
	refused EIO lines/pump on 'port0/bit0 was set to 1 and does not read so.*verify = no'
	is sim/port0/bit0 0
	QUIRKS='expander heavy-load' board gpiochip 'use = 0-7' 'verify = no' "${PUMP[@]}"
	drive_pin 0 0 0
	echo on >lines/pump
	advance 1s
	is sim/port0/bit0 1
	is health ok
}

@test "an open-drain high that is held low passes the read-back" {
	QUIRKS=expander board gpiochip 'use = 0' 'port0/drive = open-drain' "${PUMP[@]}"
	drive_pin 0 0 0
	echo on >lines/pump
	advance 1s
	is health ok
}

@test "an expander that has lost power is noticed, and only restart switches its outputs on" {
	QUIRKS='silent-writes register-cache' board gpiochip 'use = 0-7' \
		'[board.lines.fan]' 'line = port0/bit0' 'initial = on'
	echo reset >sim/fault
	advance 200ms
	next_event 'source=board state=reset'
	advance 2s
	is sim/port0/bit0 0
	echo restart >health
	is sim/port0/bit0 1
	is health ok
}

@test "an input that boots without its buffer reads its pin" {
	QUIRKS=disabled-inputs board gpiochip 'use = 0-7'
	drive_pin 0 3 1
	is port0/bit3 1
}

@test "in reaches a chip whose driver wrongly takes the line for an input" {
	QUIRKS=wrong-direction board gpiochip 'use = 0-7'
	drive_port 0 3
	pins_are 0 0
	echo bit0=in >port0/direction
	pins_are 0 1
}

@test "setting up one line leaves the other lines' edges on" {
	for quirks in muxed-irq forgotten-flags 'muxed-irq forgotten-flags'; do
		QUIRKS=$quirks board gpiochip 'use = 0-7' '[board.lines.door]' 'line = port0/bit1' 'edge = both'
		echo bit0=high >port0/direction
		echo bit1=down bit2=up >port0/pull
		pulse_high sim/port0/bit1
		next_event 'source=door value=1'
		next_event 'source=door value=0'
	done
}

@test "a chip with only outputs mounts, and is sent its levels again and again" {
	QUIRKS='output-only silent-writes' board gpiochip 'use = 0-7' "${PUMP[@]}"
	is port0/direction out
	refused EOPNOTSUPP port0/direction bit3=in
	echo on 600ms >lines/pump
	is lines/pump 1
	echo failing >sim/fault
	advance 1s
	is sim/port0/bit0 1
	recover
	is sim/port0/bit0 0
}

@test "the refusal of a write to an input names only that line, where the chip can do that" {
	board gpiochip 'use = 16-23'
	refused EPERM port2/bit1 1 'write bit1=out to port2/direction first$'
	echo bit1=out >port2/direction
	is port2/direction 0x02
	board dio4806
	refused EPERM port0/bit3 1 'write bit3=out to port0/direction first$'
	refused EPERM port1/bit3 1 'write out to port1/direction first$'
}

@test "check claims no pull on a GPIO chip" {
	board_ini gpiochip 'use = 0-1' '[board.lines.heater]' 'line = port0/bit0' 'initial = off' 'max_on = 1s'
	run -0 "$BOARDFS" check "$T/mountpoints.ini"
	[[ $output != *resistor* ]]
}

@test "sim/fault refuses what the board cannot do" {
	board dio4806
	refused EOPNOTSUPP sim/fault stalled
	board gpiochip 'use = 0'
	refused ERANGE sim/fault 'stalled 61s'
	refused EINVAL sim/fault 'failing 1s'
	is sim/fault none
}

@test "a chip that enables an output before it sets the level glitches, and ends at that level" {
	for quirks in expander:1 late-level:101; do
		QUIRKS=${quirks%:*} mount_board gpiochip 'use = 0' 'port0/pull = bit0=up'
		before=$(pin_history port0_bit0)
		echo out 1 >port0/direction
		is health ok
		[ "$(pin_history port0_bit0)" = "${before%1}${quirks#*:}" ]
		stop_daemon
		rm -r state
	done
}
