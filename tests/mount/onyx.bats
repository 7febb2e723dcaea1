#!/usr/bin/env bats
# The ONYX-MM: clocks chosen by software, and three interrupts with no status register.

load helper
load models

@test "two counters cascade to 32 bits and three to 48" {
	board onyx-mm
	refused ERANGE counter1/frequency 1Hz 'longer cascade'
	echo cascade >counter1/clock
	echo 0.001Hz >counter1/frequency
	near counter1/frequency 0.001
	refused ERANGE counter1/frequency 0.0009Hz
	echo 0 >counter1/frequency

	echo cascade >counter2/clock
	echo 0.0002Hz >counter2/frequency
	echo counter2 >irq/enable
	advance 2499s
	is sim/counter2/output 1
	advance 2s
	is sim/counter2/output 0
	no_event
	advance 2500s
	next_event 'source=counter2 via=irq'
}

@test "a cascade counts external pulses past 16 bits" {
	board onyx-mm 'counter0/clock = external' 'counter1/clock = cascade' \
		'counter0/mode = 2' 'counter0/count = 65536' 'counter1/total = 0'
	echo $((5 * 65536 + 10)) >sim/counter0/pulses
	is counter1/total 5
	is counter0/count 65527
}

@test "each counter has an interrupt, and is sampled without it" {
	local n irq via
	for n in 0 1 2; do
		for irq in 5 none; do
			via=$([ "$irq" = 5 ] && echo irq || echo sample)
			board onyx-mm "irq$n = $irq" "irq/enable = counter$n" "counter$n/frequency = 100Hz"
			has irq/sources "^counter$n $via"
			advance 11ms
			next_event "source=counter$n via=$via"
			no_event
			advance stall 30ms
			advance 1ms
			next_event "source=counter$n via=$via missed=2"
		done
	done
}

@test "the line tells how many periods an external clock has ended" {
	board onyx-mm 'counter0/clock = external' 'counter0/mode = 2' 'counter0/count = 10' \
		'irq/enable = counter0' 'sim/counter0/input = 1kHz'
	advance stall 55ms
	next_event 'source=counter0 via=irq missed=4'
}

@test "the line catches a short pulse on PC0, and polling says that it cannot" {
	local port
	for port in port2 port5; do
		board onyx-mm "sim/$port/value = 0" "irq/enable = $port"
		has irq/sources "^$port sampled\+irq"
		pulse_high "sim/$port/bit0"
		advance 2ms
		next_event "source=$port via=irq value=0x01 changed=0x01"
		next_event "source=$port via=sample value=0x00 changed=0x01"
		no_event

		board onyx-mm 'irq = none' "sim/$port/value = 0" "irq/enable = $port"
		has irq/sources "^$port sampled .*can be missed"
		pulse_high "sim/$port/bit0"
		advance 2ms
		no_event
		echo 1 >"sim/$port/bit0"
		advance 1ms
		next_event "source=$port via=sample value=0x01 changed=0x01"
	done
}

@test "ext needs the line" {
	board onyx-mm 'irq/enable = ext'
	pulse_high sim/ext
	next_event 'source=ext via=irq'
	no_event
	board onyx-mm 'irq2 = none'
	has irq/sources '^ext unavailable .*J9'
	has info '^interrupts=mixed$'
	refused EOPNOTSUPP irq/enable ext 'cannot be polled'
}

@test "enabling a source that is high is no event" {
	board onyx-mm 'sim/ext = 1' 'counter1/mode = 2'
	echo port2 counter1 ext >irq/enable
	echo 0 >counter1/mode
	echo 3 >counter1/mode
	advance 300ms
	no_event
}

@test "a pin takes the interrupt from its counter, which is then sampled" {
	board onyx-mm 'irq/enable = counter2' 'counter2/mode = 0' 'counter2/count = 4000'
	advance 2ms
	next_event 'source=counter2 via=irq'
	echo +ext >irq/enable
	has irq/sources '^counter2 sampled'
	advance 2ms
	no_event
	echo 4000 >counter2/count
	pulse_high sim/ext
	advance 2ms
	next_event 'source=ext via=irq'
	next_event 'source=counter2 via=sample'
	no_event
}

@test "two pins on one IRQ are uncertain, unless the change can be seen" {
	board onyx-mm 'irq = 5' 'sim/port2/value = 0' 'sim/port5/value = 0' 'irq/enable = port2 port5'
	echo 1 >sim/port5/bit0
	next_event 'source=port2 via=irq value=0x00 changed=0x00 certain=no'
	next_event 'source=port5 via=irq value=0x01 changed=0x01'
	# That pin now holds the line, so the other is only sampled.
	echo 1 >sim/port2/bit0
	no_event
	advance 1ms
	next_event 'source=port2 via=sample value=0x01 changed=0x01'
}

@test "sources that rest high do not hide ext on a shared IRQ" {
	board onyx-mm 'irq = 5' 'counter1/frequency = 100Hz' 'irq/enable = port2 counter1 ext'
	has irq/sources '^port2 sampled '
	has irq/sources '^counter1 sampled '
	pulse_high sim/ext
	next_event 'source=ext via=irq'
	advance 11ms
	next_event 'source=counter1 via=sample'
	no_event
}

@test "counters on one IRQ do not hide each other" {
	board onyx-mm 'irq = 5' 'irq/enable = counter0 counter1' \
		'counter0/mode = 2' 'counter0/count = 20000' 'counter1/mode = 2' 'counter1/count = 30000'
	advance 9ms
	next_event 'source=counter0 via=irq'
	next_event 'source=counter1 via=sample'
	no_event
}

@test "a cold start keeps the directions and levels that it finds" {
	board onyx-mm
	echo out 0xa5 >port4/direction
	local before
	before=$(grep '^[01]' sim/pins.vcd)
	stop_daemon
	find state -type f -name '*.state' -delete
	start_daemon
	cd "$B"
	has info '^start=cold$'
	is port4/direction out
	is port4/value 165
	[ "$(grep '^[01]' sim/pins.vcd)" = "$before" ]
}

@test "pull-ups are fixed, and a reset shows in the control word" {
	board onyx-mm 'port5/direction = high'
	refused EOPNOTSUPP port0/pull down fixed
	echo reset >sim/fault
	is health reset
}
