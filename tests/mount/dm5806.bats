#!/usr/bin/env bats
# The DM5806 and DM6806: one latch with six sources, jumpered clocks and pull packs.
# shellcheck disable=SC2317 # the checks are called by name

load helper
load models

# both_ways FUNCTION [LINE...]: with the interrupt line and without. $VIA is what records say.
both_ways() {
	VIA=irq
	board dm6806 'irq = 10' "${@:2}"
	"$1"
	VIA=latch
	board dm5806 'irq = none' "${@:2}"
	"$1"
}

@test "the latch catches a short pulse on ext, and only while that is enabled" {
	check() {
		has irq/sources '^ext latched$'
		pulse_high sim/ext
		echo ext >irq/enable
		advance 2ms
		no_event
		for _ in 1 2; do
			pulse_high sim/ext
			advance 2ms
			next_event "source=ext via=$VIA status=0x01"
			no_event
		done
	}
	both_ways check
}

@test "the latch catches the counter that P4 selects, and the others are sampled" {
	check() {
		local other=$(((n + 1) % 3))
		has irq/sources "^counter$n latched$"
		refused EOPNOTSUPP irq/enable ext 'jumper P4'
		echo "counter$n counter$other" >irq/enable
		echo 200Hz >"counter$n/frequency"
		echo 125Hz >"counter$other/frequency"
		advance 9ms
		next_event "source=counter$n via=$VIA status=0x01"
		next_event "source=counter$other via=sample"
		no_event
		echo "-counter$other" >irq/enable
		advance stall 20ms
		next_event "source=counter$n via=$VIA status=0x01 missed=3"
	}
	for n in 0 1 2; do
		both_ways check "irq_source = ot$n" 'counter1/clock = internal' 'counter2/clock = internal'
	done
}

@test "the latch catches a short pulse on PC0 or PC3" {
	check() {
		has irq/sources '^port2 sampled\+latched'
		echo port2 >irq/enable
		pulse_high "sim/port2/bit$bit"
		advance 2ms
		next_event "source=port2 via=$VIA status=0x01 value=0x0$((1 << bit)) changed=0x0$((1 << bit))"
		event_like 'source=port2 via=sample value=0x00 changed=0x0.'
		echo 1 >"sim/port2/bit$bit"
		advance 2ms
		event_like "source=port2 via=$VIA status=0x01 value=0x0. changed=0x0$((1 << bit))"
		echo 1 >sim/port2/bit7
		advance 2ms
		event_like 'source=port2 via=sample value=0x8. changed=0x80'
		no_event
	}
	for bit in 0 3; do
		both_ways check "irq_source = pc$bit" 'port2/pull = down'
	done
}

@test "the latch catches a short pulse on a line that rests high, by its end" {
	check() {
		pulse_low sim/port2/bit0
		advance 2ms
		next_event "source=port2 via=$VIA status=0x01 value=0xfe changed=0x01"
		next_event "source=port2 via=$VIA status=0x01 value=0xff changed=0x01"
		no_event
	}
	both_ways check 'irq_source = pc0' 'port2/pull = up' 'irq/enable = port2'
}

@test "a latched pulse on a line that is not watched is an event of its name only" {
	board dm5806 'irq = none' 'irq_source = pc0' 'port2/pull = up' 'port2/watch = 0x80' \
		'irq/enable = port2' '[board.lines.door]' 'line = port2/bit0' 'edge = falling'
	pulse_low sim/port2/bit0
	advance 2ms
	next_event 'source=door value=0'
	no_event
}

@test "the counters are cascaded at the factory" {
	board dm5806
	[ "$(cat counter{0,1,2}/clock | xargs)" = "internal cascade cascade" ]
	echo 0.001Hz >counter2/frequency
	near counter2/frequency 0.001
	advance 499s
	is sim/counter2/output 1
	advance 2s
	is sim/counter2/output 0
	refused EOPNOTSUPP counter0/clock cascade
}

@test "there is one pull pack for A, B and each half of C" {
	board dm5806 'port0/pull = up' 'port1/pull = down'
	is port2/pull none
	echo 'bit0=down bit1=down bit2=down bit3=down bit4=up bit5=up bit6=up bit7=up' >port2/pull
	is ports '255 0 240'
	has jumpers '^PCH: .*up'
	refused EOPNOTSUPP port2/pull bit0=up 'each half'
	refused EOPNOTSUPP port0/pull bit0=down 'all of its lines'
}

@test "check refuses an IRQ or a mode that the board does not have" {
	board_ini dm5806 'irq = 10'
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *irq* ]]
	board_ini dm6806 'port0/mode = strobed'
	sed -i 's/bus = sim/bus = ioport/' mountpoints.ini
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *buffer_bypass* ]]
}

@test "a reset shows when an output reads otherwise" {
	board dm5806 'port1/pull = up' 'port1/direction = low'
	echo reset >sim/fault
	refused EIO port1/bit0 1 'was reset'
	echo restart >health
	is sim/port1/value 0
}
