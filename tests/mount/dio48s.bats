#!/usr/bin/env bats
# The 104-DIO-48S and -24S: change-of-state latches, buffers and the optional counters.

load helper
load models

@test "every port latches its changes, even a short pulse" {
	local irq via port statuses=(01 02 04 10 20 40)
	for irq in 15 none; do
		via=$([ "$irq" = none ] && echo latch || echo irq)
		board 104-dio-48s "irq = $irq" 'irq/enable = port0 port1 port2 port3 port4 port5'
		for port in {0..5}; do
			has irq/sources "^port$port latched$"
			echo 0 >"sim/port$port/bit1"
			advance 2ms
			next_event "source=port$port via=$via status=0x${statuses[port]} value=0xfd changed=0x02"
			no_event
		done
	done
	pulse_low sim/port2/bit7
	pulse_low sim/port5/bit7
	advance 2ms
	next_event 'source=port2 via=latch status=0x88 value=0xfd changed=0x00'
	next_event 'source=port5 via=latch status=0x88 value=0xfd changed=0x00'
	no_event
}

@test "a pulse on the half of port C that is not watched is no event" {
	board 104-dio-24s 'irq = none' 'port2/watch = 0x0f' 'irq/enable = port2'
	pulse_low sim/port2/bit7
	advance 2ms
	no_event
	pulse_low sim/port2/bit0
	advance 2ms
	next_event 'source=port2 via=latch status=0x04 value=0xff changed=0x00'
}

@test "a change on one half of port C does not hide a pulse on the other" {
	for watch in 0x0f 0x1f; do
		board 104-dio-24s 'irq = none' "port2/watch = $watch" 'irq/enable = port2'
		echo 0 >sim/port2/bit7
		advance 2ms
		no_event
		pulse_low sim/port2/bit0
		advance 2ms
		next_event 'source=port2 via=latch status=0x04 value=0x7f changed=0x00'
		echo 1 >sim/port2/bit7
		pulse_low sim/port2/bit0
		advance 2ms
		next_event 'source=port2 via=latch status=0x0c value=0xff changed=0x00'
	done
}

@test "closing the buffers for a direction change is no event" {
	board 104-dio-48s 'sim/port0/value = 0' 'irq/enable = port0'
	echo high >port1/direction
	advance 300ms
	no_event
	echo 1 >sim/port0/bit0
	next_event 'source=port0 via=irq status=0x01 value=0x01 changed=0x01'
}

@test "with pull-ups, high outputs never dip and low ones never rise" {
	board 104-dio-48s 'direction_glitch = refuse' 'port1/direction = high' 'port4/direction = low'
	echo high >port0/direction
	echo low >port3/direction
	[ "$(pin_history port0_bit0)$(pin_history port1_bit0)" = 11 ]
	[ "$(pin_history port3_bit0) $(pin_history port4_bit0)" = '10 10' ]
}

@test "mixed outputs pass through the pull level, and the log says which" {
	board 104-dio-48s 'port1/direction = out 0xfe'
	echo out >port0/direction
	[ "$(pin_history port1_bit0) $(pin_history port1_bit1)" = '1010 1' ]
	wait_for has "$T/log" 'bit 0 of port1 glitched'
}

@test "a floating output goes to its pulls, and can be loaded meanwhile" {
	board 104-dio-24s 'port0/direction = low' 'port1/direction = low' 'port1/pull = up'
	echo 1 >port1/float
	is port1/float 1
	is sim/port1/value 255
	is sim/port0/value 0
	echo 0x0f >port1/value
	echo out >port2/direction
	is sim/port1/value 255
	echo 0 >port1/float
	is sim/port1/value 15
	[ "$(pin_history port1_bit0) $(pin_history port1_bit7)" = '101 1010' ]
}

@test "a floating input cannot be read or be a source" {
	board 104-dio-48s 'port3/float = 1' 'irq/enable = port0'
	fails_with EBUSY cat port3/value
	has last_error floating
	is ports '255 255 255 - 255 255'
	refused EBUSY irq/enable +port3 floating
	refused EBUSY port0/float 1 'event source'
}

@test "the counter chip is there only if it is declared" {
	board 104-dio-48s
	[ ! -e counter0 ]
	[ ! -e measure ]
	refused EINVAL irq/enable counter1
	board 104-dio-24s 'counters = yes'
	[ "$(cat counter{0,1,2}/clock | xargs)" = "external internal external" ]
	refused EOPNOTSUPP counter0/clock internal
	[ ! -e sim/counter1/pulses ]
	board_ini 104-dio-48s 'counter_wiring = yes'
	run -1 "$BOARDFS" check "$T/mountpoints.ini"
	[[ $output == *'counters = yes'* ]]
}

@test "a reset shows even with every port an input" {
	board 104-dio-24s 'irq/enable = port0'
	echo reset >sim/fault
	advance 300ms
	next_event 'source=board state=reset'
}
