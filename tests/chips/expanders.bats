#!/usr/bin/env bats
# Linux's own drivers for the MCP23017, the PCF8574 and the TPIC2810, on the bus of kmod/i2c_model.c.

load ../mount/helper
load ../mount/models
load kernel-side

BUS_MODEL=/sys/module/i2c_model/parameters
PUMP=('[board.lines.pump]' 'line = port0/bit0' 'initial = off' 'safe = off')
LAMP=('[board.lines.lamp]' 'line = port0/bit1' 'initial = off')

setup() {
	common_setup
	insmod "$I2C_MODEL"
}

teardown() {
	local status=0
	bus failing 0
	bus stall_ms 0
	common_teardown || status=1
	rmmod i2c_model || status=1
	return "$status"
}

# bus PARAMETER VALUE
bus() {
	echo "$2" >"$BUS_MODEL/$1"
}

# outputs_are CHIP LEVELS: those of lines 0 and 1. The first three or four letters name the chip.
outputs_are() {
	local got
	slurp "$BUS_MODEL/${1%%[0-9]*}_pins"
	(((got & 3) == $2)) || fail "the pins of the $1 are $got"
}

outputs_become() {
	wait_for outputs_are "$@" 2>/dev/null || outputs_are "$@"
}

health_becomes() {
	wait_for is "$B/health" "$1" 2>/dev/null
}

# on_readable_chips FUNCTION. Line 7 is high, as the manual advises for the MCP23017.
on_readable_chips() {
	bus mcp_inputs 0x80
	for CHIP in mcp23017 pcf8574; do
		echo "on $CHIP"
		mount_chip "$CHIP" 'use = 0-7' "${PUMP[@]}" "${LAMP[@]}"
		has info '^verify=yes$'
		"$1"
		stop_daemon
	done
}

# The lamp has no safe value, so the watchdog only tells the time.
pulse_ends() {
	echo on 2s >lines/lamp
	echo 2s >watchdog
	bus failing 1
	next_event 'source=board state=missing'
	next_event 'source=watchdog applied=no'
	outputs_are "$CHIP" 2
	is health missing
	bus failing 0
	outputs_become "$CHIP" 0
	next_event 'source=board state=ok'
	no_event
	[ "$(grep -c 'state is now: missing' "$T/log")" -eq 1 ]
}

@test "a pulse that ends during a bus error ends when the bus is back" {
	on_readable_chips pulse_ends
}

watchdog_expires() {
	echo on >lines/pump
	bus failing 1
	echo 1ms >watchdog
	wait_for is watchdog expired 2>/dev/null
	is health missing
	crash_and_restart
	bus failing 0
	outputs_become "$CHIP" 0
	health_becomes ok
}

@test "a watchdog that expires during a bus error takes effect, even if the worker is killed" {
	on_readable_chips watchdog_expires
}

writes_fail() {
	bus failing 1
	refused EIO lines/pump on
	bus failing 0
	health_becomes ok
	echo on >lines/lamp
	outputs_are "$CHIP" 2
	is "$BUS_MODEL/mcp_driven_high" "$([ "$CHIP" = mcp23017 ] && echo 2 || echo 3)"
	echo on >lines/pump
	bus failing 1
	refused EIO lines/pump off
	bus failing 0
	outputs_become "$CHIP" 2
}

@test "a failed on is never applied, and a failed off is" {
	on_readable_chips writes_fail
}

loses_power() {
	echo on >lines/pump
	bus power_lost 1
	next_event 'source=board state=reset'
	echo restart >health
	outputs_are "$CHIP" 0
	echo on >lines/lamp
	outputs_are "$CHIP" 2
}

@test "an expander that loses power reads as reset" {
	on_readable_chips loses_power
}

@test "an MCP23017's edge that a reading cleared still trips the rule, and is counted" {
	bus mcp_inputs 0x82
	mount_chip mcp23017 'use = 0-15' \
		'[board.lines.motor]' 'line = port0/bit0' 'initial = off' 'requires = door' \
		'[board.lines.door]' 'line = port0/bit1' 'edge = both'
	has irq/sources '^port0 latched$'
	bus mcp_inputs 0x80
	next_event 'source=door value=0'
	bus mcp_inputs 0x82
	next_event 'source=door value=1'
	echo on >lines/motor
	bus irq_blocked 1
	bus mcp_inputs 0x80
	is port1/bit0 0
	bus irq_blocked 0
	outputs_become mcp23017 0
	next_event 'source=motor value=0 cause=requires input=door'
	next_event 'source=door value=0 missed=1'
}

@test "a motor stops every time that its door opens, while a script reads another input" {
	bus mcp_inputs 0x82
	mount_chip mcp23017 'use = 0-15' \
		'[board.lines.motor]' 'line = port0/bit0' 'initial = off' 'requires = door' \
		'[board.lines.door]' 'line = port0/bit1'
	spawn sh -c 'while read -r _ <port1/bit0; do :; done'
	for _ in {1..30}; do
		bus mcp_inputs 0x82
		wait_for put lines/motor on 2>/dev/null
		bus mcp_inputs 0x80
		outputs_become mcp23017 0
	done
}

@test "in reaches a PCF8574 that Linux wrongly takes for an input" {
	bus pcf_latch 0xfe
	mount_chip pcf8574 'use = 0-7'
	outputs_are pcf8574 2
	echo bit0=in >port0/direction
	outputs_are pcf8574 3
}

@test "a TPIC2810 mounts, and gets a level that a bus error lost" {
	mount_chip tpic2810 'use = 0-7' "${PUMP[@]}"
	is port0/direction out
	refused EOPNOTSUPP port0/direction bit3=in
	echo on >lines/pump
	is lines/pump 1
	outputs_are tpic2810 1
	bus failing 1
	echo 1ms >watchdog
	next_event source=watchdog
	outputs_are tpic2810 1
	bus failing 0
	outputs_become tpic2810 0
}

@test "a stalled bus makes its chips missing, and holds up no other bus" {
	gpio_make c 8
	mount_chip mcp23017 'use = 0-7' "${PUMP[@]}" \
		'[near]' 'mount = near' 'model = gpiochip' 'bus = gpio' 'chip = pcf8574' 'use = 0' \
		'[far]' 'mount = far' 'model = gpiochip' 'bus = gpio' 'chip = c' 'use = 0'
	echo on >lines/pump
	bus stall_ms 5000
	next_event 'source=board state=missing'
	is "$T/near/health" missing
	echo high >"$T/far/port0/direction"
	[ "$(gpio_level c 0)" = 1 ]
	refused EIO lines/pump off
	bus stall_ms 0
	outputs_become mcp23017 0
	health_becomes ok
	B=$T/near health_becomes ok
	has info '^restarts=0$'
	stop_daemon
	gpio_remove c
}
