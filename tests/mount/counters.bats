#!/usr/bin/env bats
# counterN/: modes, rates, totals and events.

load helper
load dio4806_helper

mount_external() {
	mount_stepped counter{0,1,2}'/clock = external' "$@"
}

# quirk NAME: whether the suite is being run with it.
quirk() {
	[[ ${QUIRKS:-} == all || ${QUIRKS:-} == *"$1"* ]]
}

# program COUNTER MODE COUNT
program() {
	put "counter$1/mode" "$2"
	put "counter$1/count" "$3"
}

# pulse COUNTER PULSES
pulse() {
	put "sim/counter$1/pulses" "$2"
}

trigger() {
	put "sim/counter$1/gate" $'0\n1'
}

# ticks COUNTER STATE...: after each single pulse, OUT and the count are like H3 or L0.
ticks() {
	local n=$1 state out count levels=LH
	shift
	for state; do
		echo 1 >"sim/counter$n/pulses"
		read -r out <"counter$n/output"
		read -r count <"counter$n/count"
		[ "${levels:out:1}$count" = "$state" ] ||
			fail "counter$n is ${levels:out:1}$count, not $state, in: $*" || return
	done
}

# The events of a counter so far, with those that were counted as missed.
periods() {
	awk -F= -v name="counter$1" '$1 == name || $1 == "missed" { n += $2 } END { print n }' irq/counts
}

@test "a counter has nothing to show before it is programmed" {
	mount_stepped
	for file in mode count preset; do is counter0/$file none; done
	is counter0/frequency 0
	is counter0/total 0
	has counter0/status ' mode=none '
	untouched EINVAL counter0/count 5 'write one to counter0/mode first'
}

@test "modes have numbers and names, and a new mode waits for a count" {
	mount_stepped
	number=0
	read -ra names <counter0/mode_available
	for name in "${names[@]}"; do
		program 0 "${name^^}" 100
		is counter0/mode $((number++))
	done
	[ "$number" -eq 6 ]
	put counter0/mode 0x2
	is counter0/count none
	put counter0/mode none
	is counter0/mode none
}

@test "all three counters count in all six modes" {
	mount_external
	for n in 0 1 2; do
		program $n 0 3
		ticks $n L3 L2 L1 H0 H65535
		program $n 1 3
		ticks $n H3 H3
		trigger $n
		ticks $n L3 L2 L1 H0
		program $n 2 3
		ticks $n H3 H2 L1 H3 H2
		program $n 3 5
		if quirk intel-odd-counts; then
			ticks $n H4 H2 H0 L4 L2 H4
		else
			ticks $n H5 H4 H2 L5 L2 H5
		fi
		program $n 4 2
		ticks $n H2 H1 L0 H65535
		program $n 5 2
		ticks $n H2 H2
		trigger $n
		ticks $n H2 H1 L0 H65535
	done
}

@test "the count reads as the preset until a pulse has loaded it" {
	mount_external
	program 0 2 1000
	is counter0/count 1000
	is counter0/status 'status=0xf4 output=1 null_count=1 mode=2 bcd=0'
	pulse 0 11
	is counter0/count 990
	is counter0/preset 1000
	is counter0/status 'status=0xb4 output=1 null_count=0 mode=2 bcd=0'
	put counter0/preset 50
	pulse 0 991
	is counter0/count 49
}

@test "the largest count reads as itself, and 0 stands for it" {
	mount_external
	for mode in 0 1 2 3 4 5; do
		program 0 $mode 0
		trigger 0
		pulse 0 1
		is counter0/preset 65536
		is counter0/count 65536
	done
	pulse 0 65536
	is counter0/count 0
}

@test "BCD counts in plain numbers up to 10000" {
	mount_external 'counter1/bcd = on' 'counter1/mode = 0' 'counter1/count = 10000'
	ticks 1 L10000 L9999
	pulse 1 9999
	ticks 1 H9999
	is counter1/status 'status=0xb1 output=1 null_count=0 mode=0 bcd=1'
	untouched ERANGE counter1/count 10001 10000
	put counter1/bcd 0
	is counter1/count none
	put counter1/count 10001
	ticks 1 L10001 L10000
}

@test "stopping a counter leaves its output where it is" {
	mount_external
	for pulses in 1 3; do
		program 0 3 4
		pulse 0 $pulses
		put counter0/mode none
		pulse 0 100
		is sim/counter0/output $((pulses == 1))
	done
}

@test "each refusal of a counter has its errno and its reason, and changes nothing" {
	mount_stepped 'counter0/mode = 3' 'counter0/count = 100'
	untouched ERANGE counter0/mode 6 5
	untouched EINVAL counter0/mode sqare square
	untouched ERANGE counter0/count 65537 65536
	untouched EINVAL counter0/count 1 'illegal in mode 3'
	untouched EINVAL counter0/count $'50\n1' 'value 2'
	untouched EINVAL counter0/total five 'start'
	untouched EINVAL counter0/frequency fast fast
	untouched ERANGE counter0/frequency 5MHz '122.0703 Hz to 4000000 Hz'
	untouched ERANGE counter0/frequency 100Hz 'a longer cascade goes lower'
	untouched EOPNOTSUPP counter0/clock cascade counter0
	is counter0/preset 100
}

@test "the jumpers choose the oscillator, the pin or the cascade" {
	mount_stepped
	[ "$(cat counter?/clock | xargs)" = 'internal cascade cascade' ]
	put counter0/mode 0 # OUT0 starts low, so that its first pulse is a whole one
	program 1 0 60000
	program 0 2 80
	pulse 1 500
	advance 1ms
	is counter1/count $((60000 - 99))
	put counter1/clock internal
	advance 1ms
	is counter1/count $((60000 - 99 - 8000))
	put counter1/clock external
	advance 1ms
	pulse 1 500
	is counter1/count $((60000 - 99 - 8000 - 500))
}

@test "the gate of counter 2 is its pin or OUT1" {
	mount_external
	program 2 0 1000
	pulse 2 1
	put sim/counter2/gate 0
	pulse 2 10
	is counter2/count 1000
	put counter2/gate cascade
	program 1 0 1
	pulse 2 10
	is counter2/count 1000
	pulse 1 2
	pulse 2 10
	is counter2/count 990
}

@test "frequency reads back what the divisor achieves" {
	mount_stepped
	put counter0/frequency 1kHz
	[ "$(cat counter0/{frequency,mode,preset} | xargs)" = '1000 3 8000' ]
	put counter0/frequency 3MHz
	is counter0/frequency 2666666.666667
	program 0 2 16
	is counter0/frequency 500000
	put counter0/frequency off
	is counter0/mode none
}

@test "frequency sets up the whole cascade, and the pin has that rate" {
	mount_stepped 'sim/wires = counter2 port1/bit0'
	put counter2/frequency 0.01Hz
	is counter2/frequency 0.01
	advance 25s
	for level in 1 0 1 0 1; do
		is port1/bit0 $level
		advance 50s
	done
	[ "$(cat counter?/mode | xargs)" = '2 2 3' ]
	put counter2/frequency 0
	[ "$(cat counter?/mode | xargs)" = 'none none none' ]
}

@test "frequency keeps a counter that the user has programmed" {
	mount_stepped
	program 0 2 800
	put counter1/frequency 50Hz
	[ "$(cat counter{0,1}/preset | xargs)" = '800 200' ]
	untouched ERANGE counter1/frequency 6kHz 'to 5000 Hz'
	put counter1/frequency 0
	is counter0/frequency 10000
	program 0 0 800
	untouched EBUSY counter1/frequency 50Hz 'counter0 is programmed'
}

@test "frequency is 0 behind an idle counter, and unknown behind an external clock" {
	mount_stepped
	program 1 2 10
	is counter1/frequency 0
	untouched EBUSY counter2/frequency 1Hz 'counter1 is programmed'
	put counter0/clock external
	program 0 2 10
	is counter1/frequency unknown
	untouched EOPNOTSUPP counter2/frequency 1Hz 'counter0 is external'
}

@test "frequency refuses a cascade that would gate itself" {
	mount_stepped 'counter_wiring = yes' 'counter2/gate = cascade'
	untouched EOPNOTSUPP counter1/frequency 1kHz 'wired to the gate of counter0'
	put counter1/clock internal
	untouched EOPNOTSUPP counter2/frequency 1kHz 'both the clock and the gate'
	put counter2/gate external
	put counter2/frequency 1kHz
}

@test "a total is exact from the first pulse, and across a wrap" {
	mount_external
	for n in 0 1 2; do
		put counter$n/total 0
		total=0
		for pulses in 0 1 1 65533 1 1 1 200000; do
			pulse $n $pulses
			is counter$n/total $((total += pulses))
		done
	done
}

@test "a total goes beyond 32 bits, on the real clock" {
	mount_board dio4806 'counter0/clock = external' 'counter0/total = 0'
	for _ in 1 2 3 4 5; do pulse 0 1000000000; done
	is counter0/total 5000000000
}

@test "a total stops, starts and resets" {
	mount_external 'counter0/total = 0'
	pulse 0 70000
	put counter0/total start
	put counter0/total stop
	pulse 0 5
	is counter0/total 70000
	put counter0/total start
	pulse 0 1
	is counter0/total 70001
	put counter0/total 0x0
	pulse 0 2
	is counter0/total 2
}

@test "the gate pauses a total" {
	mount_external 'counter0/total = 0'
	for gate in 1 0 1 0 1; do
		put sim/counter0/gate $gate
		pulse 0 100
	done
	is counter0/total 300
}

@test "a counter that keeps a total cannot be disturbed" {
	mount_stepped 'counter0/total = 0'
	for write in 'mode 2' 'count 5' 'bcd 1' 'frequency 1kHz' 'clock external'; do
		untouched EBUSY "counter0/${write% *}" "${write#* }" 'write stop to its total'
	done
	untouched EBUSY counter1/frequency 1Hz 'counter0 is keeping a total'
	advance 1s
	is counter0/total 8000000
}

@test "a total counts the periods of the counter before it, and then frees its divider" {
	mount_stepped 'counter1/frequency = 1kHz'
	untouched EBUSY counter0/total 0 'divides the clock'
	put counter2/total 0
	advance 2s
	# OUT1 is high as the total starts.
	if quirk rising-clock; then is counter2/total 1999; else is counter2/total 2000; fi
	put counter2/total 0
	advance 2s
	is counter2/total 2000
	put counter1/total $'0\nstop'
	put counter1/frequency 0
	put counter0/total 0
}

@test "a steady input carries a total through a stall of many wraps" {
	mount_stepped 'counter1/clock = external' 'sim/counter1/input = 1MHz' counter{0,1}'/total = 0'
	advance 10ms
	advance stall 1s
	is counter0/total 8080000
	is counter1/total 1010000
}

@test "a total that may have lost a wrap says so until it is reset" {
	mount_external 'sim/counter0/input = 1MHz' 'counter0/total = 0'
	advance 10ms
	advance stall 10s
	fails_with EOVERFLOW cat counter0/total
	has last_error 'may have wrapped.*write 0'
	put counter0/total $'stop\nstart'
	fails_with EOVERFLOW cat counter0/total
	put counter0/total 0
	advance 1ms
	is counter0/total 1000
}

@test "a slow input is not trusted over a long stall, but an idle one is" {
	mount_external 'sim/counter0/input = 100Hz' counter{0,1}'/total = 0'
	pulse 1 7
	advance 15ms
	advance stall 1000s
	fails_with EOVERFLOW cat counter0/total
	is counter1/total 7
}

@test "each period is an event, and those of a stall are counted as missed" {
	mount_stepped 'irq/enable = counter0'
	for mode in 2 3; do
		program 0 $mode 20000
		advance 2ms
		no_event
		advance 1ms
		next_event 'source=counter0 via=sample'
		advance stall 26ms
		next_event 'source=counter0 via=sample missed=9'
		no_event
	done
	has irq/counts '^missed=18$'
}

@test "a counter in step with the polling is not taken for a stopped one" {
	mount_stepped 'irq/enable = counter0'
	program 0 2 8000
	advance 10.5ms
	[ "$(periods 0)" -eq 10 ]
	advance 500us
	put sim/counter0/gate 0
	advance 2ms
	before=$(periods 0)
	advance 10ms
	[ "$(periods 0)" -eq "$before" ]
	put sim/counter0/gate 1
	advance 100ms
	[ $(($(periods 0) - before)) -ge 98 ]
	[ $(($(periods 0) - before)) -le 100 ]
}

@test "a gate that restarts a period raises no event" {
	mount_stepped 'irq/enable = counter0'
	program 0 2 64000
	for _ in 1 2 3; do
		advance 5ms
		trigger 0
	done
	advance 8ms
	no_event
	advance 1ms
	next_event 'source=counter0 via=sample'
}

@test "a new count takes over without losing or adding an event" {
	mount_stepped 'irq/enable = counter0'
	program 0 2 60000
	advance 2ms
	put counter0/count $'50000\n40000'
	advance 6ms
	next_event 'source=counter0 via=sample'
	no_event

	# The high half of the old count, 3.75 ms, and the low half of the new one, 2.5 ms.
	program 0 3 60000
	advance 2ms
	put counter0/count 40000
	advance 4ms
	no_event
	advance 1ms
	next_event 'source=counter0 via=sample'
}

@test "a one-shot gives one event for each count or trigger, and none when it wraps" {
	mount_stepped 'irq/enable = counter0'
	for mode in 0 1 4 5; do
		put counter0/mode $mode
		for count in 100 20000; do
			put counter0/count $count
			trigger 0
			advance 50ms
			next_event 'source=counter0 via=sample'
			no_event
		done
	done
}

@test "a one-shot that ends while a new count waits is still reported" {
	mount_stepped 'irq/enable = counter0'
	program 0 1 40000
	trigger 0
	advance 2ms
	put counter0/count 100
	advance 4ms
	next_event 'source=counter0 via=sample'
	no_event
}

@test "external pulses raise events, down the cascade too" {
	mount_stepped 'counter0/clock = external' 'irq/enable = counter1'
	put counter0/mode 0 # OUT0 starts low, so that its first pulse is a whole one
	program 1 2 5
	program 0 2 4
	pulse 0 $((4 * (5 * 7 + 1)))
	is irq/counts "$(printf '%s\n' port{0..5}=0 counter0=0 counter1=7 counter2=0 ext{1,2}=0 \
		watchdog=0 missed=0 lost=0)"
}

@test "a counter ticks on the real clock" {
	mount_board dio4806 'counter1/frequency = 100Hz' 'irq/enable = counter1'
	[ "$(timeout 30 head -n3 irq/events | grep -c ' source=counter1 via=sample')" -eq 3 ]
}
