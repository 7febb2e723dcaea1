#!/usr/bin/env bats
# The DIO4806's ports and interrupts.

load helper
load dio4806_helper

# Mounts with the interrupt line if $1 is irq, and polled if it is latch.
mount_via() {
	local via=$1
	shift
	[ "$via" = irq ] || set -- 'irq = none' "$@"
	mount_stepped "$@"
}

# drive FILE VALUE: moves pins, and gives polling its turn.
drive() {
	put "sim/$1" "$2"
	advance 1ms
}

@test "all six ports start as pulled-up inputs, and follow their own pins" {
	mount_stepped
	is ports '255 255 255 255 255 255'
	for n in 0 1 2 3 4 5; do
		is port$n/direction in
		is port$n/pull up
		is port$n/label "Port $n"
		put sim/port$n/value $((1 << n))
		is port$n/bit$n 1
		is port$n/bit7 0
	done
	is ports '1 2 4 8 16 32'
}

@test "each port drives its own pins and no others" {
	mount_stepped
	for n in 0 1 2 3 4 5; do
		put port$n/direction out
		put port$n/bit3 1
		is port$n/value 8
		put port$n/value $((0xa0 + n))
	done
	[ "$(cat sim/port?/value | xargs)" = '160 161 162 163 164 165' ]
}

@test "a bit port takes every spelling of a direction" {
	mount_stepped
	while IFS='|' read -r written direction pins; do
		put port2/direction in
		put port2/direction "$written"
		is port2/direction "$direction"
		is sim/port2/value $((pins))
	done <<-EOF
		out|out|0
		OUTPUT|out|0
		high|out|0xff
		low|out|0
		input|in|0xff
		out 0xa5|out|0xa5
		0x0f|0x0f|0xf0
		0B00110000|0x30|0xcf
		0x0f 0x05|0x0f|0xf5
		0xff|out|0
		0x00|in|0xff
		bit3=out|0x08|0xf7
		bit3=high bit4=low|0x18|0xef
		out bit7=in|0x7f|0x80
	EOF
}

@test "turning one line leaves the others, and the chip's other port, still" {
	mount_stepped 'port0/direction = bit0=high bit1=low' 'port1/direction = out 0x01'
	before=$(pin_history port0_bit0)/$(pin_history port0_bit1)/$(pin_history port1_bit0)
	for direction in bit2=out bit3=high bit2=in 0x03; do
		put port0/direction $direction
	done
	put irq/enable port0
	drive port0/bit7 0
	put irq/enable none
	[ "$(pin_history port0_bit0)/$(pin_history port0_bit1)/$(pin_history port1_bit0)" = "$before" ]
	is ports '125 1 255 255 255 255'
}

@test "a byte port changes direction only as a whole" {
	mount_stepped
	put port1/direction 'out 0x5a'
	is sim/port1/value 90
	put port1/direction out
	is sim/port1/value 90
	untouched EOPNOTSUPP port1/direction 0x0f 'only as a whole'
	untouched EOPNOTSUPP port1/direction bit3=in 'only as a whole'
	put port1/direction 0x00
	is port1/direction in
}

@test "a first level that cannot be preloaded is logged, and a pulled-down line never rises" {
	mount_stepped 'port3/pull = down'
	put port1/direction high
	[ "$(pin_history port1_bit0)" = 101 ]
	wait_for has "$T/log" 'bits 0-7 of port1 glitched'

	put port3/direction $'high\nin\nlow'
	[ "$(pin_history port3_bit0)" = 010 ]
}

@test "a byte changes only the output lines" {
	mount_stepped 'port4/direction = 0x0f' 'sim/port4/value = 0x30'
	put port4/value 0xc5
	is port4/value $((0x35))
}

@test "set, clear and toggle are one register write each" {
	mount_stepped 'port5/direction = out'
	put port5/set 0x0f
	put port5/clear 0b101
	put port5/toggle 0x82
	[[ $(register_writes) == *' 09=0f 09=0a 09=88' ]]
	is sim/port5/value $((0x88))
}

@test "ports writes several at once, or none" {
	mount_stepped 'port0/direction = out' 'port3/direction = out 7' 'port5/direction = out'
	put ports '1 - - - - 0x80'
	is ports '1 255 255 7 255 128'
	untouched EPERM ports '2 - - 3 4 5' 'port4/bit0 is an input'
	untouched EINVAL ports '2 - - 3' 'give 6 values'
	untouched ERANGE ports '2 - - 3 - 256' 255
}

@test "floating lines follow the pull jumpers, bit by bit" {
	mount_stepped
	put port2/pull down
	is port2/value 0
	put port2/pull bit3=up
	is port2/value 8
	has port2/pull '^bit0=down bit1=down bit2=down bit3=up '
	has jumpers '^P9: bit0=down .*bit3=up'
	put sim/port2/bit0 1
	is port2/value 9
	put port2/pull none
	is port2/pull none
	is port0/value 255
}

@test "each refusal of a port has its errno and its reason, and changes nothing" {
	mount_stepped 'port0/direction = 0x0f' 'port1/direction = out 0x5a'
	is last_error none
	untouched EPERM port3/bit0 1 '^port3/bit0: it is an input; write out to port3/direction'
	untouched EPERM port3/value 1 'is an input'
	untouched EPERM port0/set 0x11 'port0/bit4 is an input'
	untouched EPERM port0/toggle 0x80 'port0/bit7 is an input'
	untouched ERANGE port1/value 256 255
	untouched ERANGE port1/value $'1\n2\n256' 'value 3'
	untouched ERANGE port0/watch 0x100 255
	untouched EINVAL port1/value 010 010
	untouched EINVAL port1/bit0 maybe maybe
	untouched EINVAL port0/direction 1 "a bare '1'"
	untouched EINVAL port0/direction bit8=out bit8
	untouched EINVAL port0/pull sideways sideways
	untouched EINVAL port0/sample_clock counter1 'counter1 is not running'
	untouched EINVAL irq/enable port6 'did you mean'
	untouched EOPNOTSUPP port2/mode bidirectional 'no bidirectional mode'
	untouched EOPNOTSUPP port2/mode strobed 'jumper P21'
	untouched EOPNOTSUPP irq/enable ext1 'irq_source and irq_select'
	fails_with EACCES put port0/label x
}

@test "an unplugged board gives EIO, and has its outputs when it is back" {
	mount_stepped 'port1/direction = out 0x5a'
	put sim/fault unplugged
	writes=$(register_writes)
	refused EIO port1/value 1 'does not answer'
	refused EIO counter0/mode 2 'does not answer'
	fails_with EIO cat port0/value
	[ "$(register_writes)" = "$writes" ]
	put sim/fault none
	is port1/value 90
}

check_event_mode() {
	mount_via "$1" 'irq/enable = port0 port2 port4'
	drive port0/bit3 0
	next_event "source=port0 via=$1 status=0x01 value=0xf7 changed=0x08"
	drive port2/value 0x0f
	next_event "source=port2 via=$1 status=0x02 value=0x0f changed=0xf0"
	drive port4/bit7 0
	next_event "source=port4 via=$1 status=0x04 value=0x7f changed=0x80"
	drive port0/bit3 1
	next_event "source=port0 via=$1 status=0x01 value=0xff changed=0x08"

	put port0/watch 0x0f
	drive port0/bit7 0
	no_event
	drive port0/bit0 0
	next_event "source=port0 via=$1 status=0x01 value=0x7e changed=0x01"

	put port0/direction bit1=out
	put port0/bit1 1
	put irq/enable -port2
	drive port2/value 0
	put irq/enable +port2
	advance 1ms
	no_event
	is sim/port0/bit1 1
}

@test "event mode reports watched inputs, by interrupt" {
	check_event_mode irq
}

@test "event mode reports watched inputs, by polling the latch" {
	check_event_mode latch
}

@test "a pulse between two polls is caught by the latch, and its end on the pins" {
	mount_via latch 'irq/enable = port0 port1 port4'
	put sim/port0/bit0 $'0\n1'
	put sim/port1/bit0 $'0\n1'
	drive port4/bit1 0
	next_event 'source=port0 via=latch status=0x05 value=0xfe changed=0x01'
	next_event 'source=port0 via=sample value=0xff changed=0x01'
	next_event 'source=port4 via=latch status=0x05 value=0xfd changed=0x02'
	no_event
}

@test "byte ports are sampled, with a mask and a pattern too" {
	mount_stepped 'irq/enable = port1 port5' 'port5/watch = 0x03' 'port5/match = 1'
	drive port1/bit2 0
	next_event 'source=port1 via=sample value=0xfb changed=0x04'
	drive port5/value 0x02
	no_event
	drive port5/value 0x41
	next_event 'source=port5 via=sample value=0x41 changed=0x03'
}

# next_match VIA VALUE
next_match() {
	timeout 30 head -n1 irq/events >"$T/event"
	has "$T/event" " source=port2 via=$1 status=0x02 value=$2 "
}

check_match_mode() {
	mount_via "$1" 'port2/watch = 0x0f' 'port2/match = 0x05' 'irq/enable = port2'
	drive port2/value 0x04
	no_event
	drive port2/value 0xa5
	next_match "$1" 0xa5

	# Neither a lasting match nor its end is an event.
	drive port2/value 0x55
	advance 10ms
	drive port2/value 0x56
	no_event

	put sim/port2/value $'0x55\n0x56'
	advance 1ms
	next_match "$1" 0x55
	no_event

	put port2/match off
	drive port2/value 0x57
	next_event "source=port2 via=$1 status=0x02 value=0x57 changed=0x01"
}

@test "match mode reports each arrival of the pattern once, by interrupt" {
	check_match_mode irq
}

@test "match mode reports each arrival of the pattern once, by polling the latch" {
	check_match_mode latch
}

@test "a pattern that is there already is reported once" {
	mount_stepped 'irq/enable = port2'
	put port2/match 0xff
	advance 10ms
	next_event 'source=port2 via=sample value=0xff changed=0x00'
	no_event
}

check_sample_clock() {
	mount_via "$1" 'counter1/frequency = 100Hz' 'port0/sample_clock = counter1' \
		'irq/enable = port0'
	put sim/port0/bit0 0
	advance 4ms
	put sim/port0/bit0 1
	advance 50ms
	no_event

	put sim/port0/bit0 0
	advance 12ms
	next_event "source=port0 via=$1 status=0x01 value=0xfe changed=0x01"
	no_event

	put port0/sample_clock internal
	drive port0/bit0 1
	next_event "source=port0 via=$1 status=0x01 value=0xff changed=0x01"
}

@test "counter 1 as the sampling clock rejects a glitch, by interrupt" {
	check_sample_clock irq
}

@test "counter 1 as the sampling clock rejects a glitch, by polling the latch" {
	check_sample_clock latch
}

@test "a glitch that a poll has reported is followed by its end" {
	mount_via latch 'poll_interval = 100ms' 'counter1/frequency = 100Hz' \
		'port0/sample_clock = counter1' 'irq/enable = port0'
	put sim/port0/bit0 0
	advance 99ms
	put sim/port0/bit0 1
	advance 2ms
	put sim/port0/bit0 0
	advance 100ms
	next_event 'source=port0 via=latch status=0x01 value=0xfe changed=0x01'
	next_event 'source=port0 via=sample value=0xff changed=0x01'
	next_event 'source=port0 via=latch status=0x01 value=0xfe changed=0x01'
}

@test "the sampling clock cannot be stopped under a port" {
	mount_stepped 'counter2/frequency = 1Hz' 'port4/sample_clock = counter1' 'irq/enable = port4'
	for write in 'counter1/frequency 0' 'counter1/mode 0' 'counter1/bcd 1' 'counter0/mode none'; do
		untouched EBUSY "${write% *}" "${write#* }" 'write internal to port4/sample_clock'
	done
	put counter2/frequency 0
	put counter1/frequency 10kHz
	untouched EBUSY counter1/total 0 'write internal to port4/sample_clock'
	drive port4/bit0 0
	next_event 'source=port4 via=irq status=0x04 value=0xfe changed=0x01'
	put port4/sample_clock internal
	put counter1/frequency 0
}

@test "a cascade with an idle head is no sampling clock" {
	mount_stepped 'counter1/mode = 3' 'counter1/count = 100'
	untouched EINVAL port0/sample_clock counter1 'counter1 is not running'
}

@test "a strobe takes the pins of every port that is jumpered to it" {
	mount_stepped 'port0/strobe = ext1' 'port2/strobe = ext1' 'port4/strobe = ext2' \
		'port0/mode = strobed' 'port2/mode = strobed' 'port4/mode = strobed'
	for n in 0 2 4; do put sim/port$n/value $((n + 1)); done
	put sim/ext1 $'1\n0'
	for n in 0 2 4; do put sim/port$n/value $((n + 101)); done
	put sim/ext2 $'1\n0'
	is ports '1 255 3 255 105 255'
	is port0/value 1
	untouched EOPNOTSUPP port0/direction bit0=out 'only while all its lines are inputs'
	put port0/mode basic
	is port0/value 101
}

check_strobe_events() {
	mount_via "$1" 'port0/strobe = ext2' 'port0/mode = strobed' 'irq_select = 0x25' \
		'irq_source = ext2' 'irq/enable = port0'
	has irq/sources '^port0 latched'
	drive port0/value 0x42
	no_event
	for _ in 1 2; do
		drive ext2 $'1\n0'
		next_event "source=port0 via=$1 status=0x40 value=0x42"
	done
	no_event
}

@test "each strobe is an event when its pin is the selectable source, by interrupt" {
	check_strobe_events irq
}

@test "each strobe is an event when its pin is the selectable source, by polling the latch" {
	check_strobe_events latch
}

@test "otherwise a strobed port is sampled for a new byte" {
	mount_stepped 'port0/strobe = ext1' 'port0/mode = strobed' 'irq/enable = port0'
	has irq/sources '^port0 sampled'
	drive port0/value 0x42
	drive ext1 $'1\n0'
	next_event 'source=port0 via=sample value=0x42 changed=0x42'
}

@test "reading a strobed port after a reset drives no pin and does not hide the reset" {
	for port in 0 2; do
		mount_stepped "port$port/strobe = ext1" "port$port/mode = strobed" \
			"port$((port + 1))/direction = high" "irq/enable = port$port"
		advance 1ms
		put sim/fault reset
		advance 2ms
		fails_with EIO cat "port$port/value"
		is "sim/port$((port + 1))/value" 255
		is health reset
		next_event 'source=board state=reset'
		stop_daemon
		rm -r state
	done
}

@test "a watched line that becomes an output raises no event" {
	mount_stepped 'irq/enable = port0'
	put port0/direction bit3=low
	advance 2ms
	no_event
	drive port0/bit0 0
	next_event 'source=port0 via=irq status=0x01 value=0xf6 changed=0x01'
}

@test "an external pin interrupts on its rising edge, and only once enabled" {
	mount_via irq 'irq_select = 0x1d' 'irq_source = ext1'
	has irq/sources '^ext1 latched'
	has irq/sources '^ext2 unavailable'
	drive ext1 $'1\n0'
	put irq/enable ext1
	drive ext2 1
	no_event
	drive ext1 1
	next_event 'source=ext1 via=irq status=0x40'
	drive ext1 0
	no_event
}

@test "irq_edge chooses the falling edge" {
	mount_via latch 'irq_select = 0x1d' 'irq_source = ext2' 'irq_edge = falling' 'irq/enable = ext2'
	drive ext2 1
	no_event
	drive ext2 0
	next_event 'source=ext2 via=latch status=0x40'
}

check_counter_source() {
	mount_via "$1" 'irq_select = 0x0d' 'irq_source = counter1' 'counter1/clock = internal' \
		'irq/enable = counter1'
	has irq/sources '^counter1 latched'
	# Mode 2 raises OUT, which is not the end of a count.
	put counter1/mode $'0\n2'
	put counter1/count 20000
	advance 2ms
	no_event
	advance 1ms
	next_event "source=counter1 via=$1 status=0x40"
	no_event
	advance stall 10ms
	next_event "source=counter1 via=$1 status=0x40 missed=3"
}

@test "a counter is the selectable source, by interrupt" {
	check_counter_source irq
}

@test "a counter is the selectable source, by polling the latch" {
	check_counter_source latch
}

@test "a source or a channel without the byte for BA+19 is refused" {
	for key in 'irq_source = ext1' 'irq = 5'; do
		board_ini dio4806 "$key"
		run -1 "$BOARDFS" check mountpoints.ini
		[[ $output == *"${key% =*} needs irq_select"* ]]
	done
}

@test "model, info and status describe the board" {
	mount_via latch 'base = 0x2a0' 'port1/direction = out 7' 'counter0/mode = 0' 'counter0/count = 9'
	is model dio4806
	for line in bus=sim base=0x2a0 irq=none interrupts=polled refused_accesses=0; do
		has info "^$line\$"
	done
	[ "$(xargs <status)" = "$(echo port0/value=255 port1/value=7 port{2,3,4,5}/value=255 \
		counter0/count=9 counter{1,2}/count=none)" ]
}

@test "jumpers gives the manual's positions" {
	mount_stepped 'base = 0x2a0' 'port5/pull = down' 'counter0/clock = external' \
		'counter2/clock = internal' 'counter2/gate = cascade' 'port2/strobe = ext2'
	has jumpers '^S1: 4=closed 3=open 2=closed 1=open '
	has jumpers '^P7: up '
	has jumpers '^P12: down '
	has jumpers '^P19: CLK0=EXTCLK0 CLK1=OUT0 CLK2=OSC GATE2=OUT1$'
	has jumpers '^P20: DISABLE '
	has jumpers '^P21: EXTINT2 '
}

@test "pinout has each pin of the three connectors once" {
	mount_stepped
	[ "$(cut -d' ' -f1,2 pinout | xargs)" = \
		"$(echo connector=P{2,3}\ pin={1..50} connector=P6\ pin={1..20})" ]
	for pin in 'P2 pin=1 signal=P4.7 path=port4/bit7' 'P2 pin=2 signal=EXTINT1' \
		'P2 pin=31 signal=P2.0' 'P2 pin=47 signal=P0.0' 'P3 pin=2 signal=EXTINT2' \
		'P3 pin=17 signal=P3.7' 'P3 pin=33 signal=P1.7' 'P3 pin=49 signal=\+5V' \
		'P6 pin=7 signal=CLK1' 'P6 pin=15 signal=GATE2' 'P6 pin=17 signal=OUT2'; do
		has pinout "^connector=$pin"
	done
}

@test "trace names the registers, and listing the tree touches none" {
	mount_stepped 'port3/direction = out'
	put port3/value 0x5a
	is port4/value 255
	has trace '^time=[0-9]+\.[0-9]{6} access=write offset=0x05 register=port3 value=0x5a$'
	has trace ' access=read offset=0x08 register=port4 value=0xff$'
	before=$(cat trace)
	ls -lR >"$T/listing"
	is trace "$before"
}

@test "a change elsewhere does not let a glitch past the slow sampling clock" {
	mount_board dio4806 'sim/clock = manual' 'counter1/frequency = 100Hz' 'port0/sample_clock = counter1' 'irq/enable = port0'
	echo 0 >sim/port0/bit0
	echo out >port3/direction
	echo 1 >sim/port0/bit0
	echo 50ms >sim/advance
	no_event
	echo 0 >sim/port0/bit0
	echo 50ms >sim/advance
	next_event 'source=port0 via=irq status=0x01 value=0xfe changed=0x01'
}
