#!/usr/bin/env bats
# Blinking, the events of outputs, and counters that stop with the watchdog.

load helper
load boards

LAMP=('[board.lines.lamp]' 'line = port1/bit3' 'initial = off')

# levels TIME...: the lamp's pin after each step of the clock.
levels() {
	local step got all=
	for step; do
		advance "$step"
		slurp sim/port1/bit3
		all+=$got
	done
	echo "$all"
}

blinks() {
	mount_any "$1" "${LAMP[@]}"
	echo on 100ms every 1s >lines/lamp
	[ "$(levels 99999us 1us 899999us 1us 100ms)" = 10010 ]
	echo 1 >port1/bit0
	[ "$(levels 900ms)" = 1 ]
	echo on >lines/lamp
	[ "$(levels 100ms 1s)" = 11 ]
	echo 'OFF 100 ms EVERY 1 s' >lines/lamp
	[ "$(levels 99ms 1ms 900ms)" = 010 ]
	echo on 50ms >lines/lamp
	[ "$(levels 50ms 950ms 1s)" = 000 ]
}
@test "a line blinks until the next write to it" { on_every_board blinks; }

@test "a blink keeps its phase through late timers and a kill" {
	mount_any dio4806 "${LAMP[@]}"
	echo on 100ms every 1s >lines/lamp
	[ "$(levels 'stall 130ms' 'stall 900ms' 69ms 1ms 'stall 99950ms' 49ms 1ms)" = 0110110 ]
	kill_daemon
	start_daemon
	cd "$B"
	[ "$(levels 899ms 1ms 100ms 3599900ms)" = 0101 ]
}

@test "a safe value ends a blink, and so does stopping" {
	mount_any dio4806 "${LAMP[@]}" 'safe = off'
	echo on 100ms every 1s >lines/lamp
	echo 1500ms >watchdog
	[ "$(levels 1s 1s 1s)" = 100 ]
	echo on 100ms every 1s >lines/lamp
	stop_daemon
	start_daemon
	cd "$B"
	[ "$(levels 1ms 999ms)" = 00 ]
}

@test "a start-up write can begin a blink" {
	mount_any dio4806 'port1/direction = out' 'lines/lamp = on 100ms every 1s' "${LAMP[@]::2}"
	[ "$(levels 99ms 1ms 900ms)" = 101 ]
}

@test "a blink that cannot be is refused, and the one before goes on" {
	mount_any dio4806 "${LAMP[@]}"
	echo on 1ms every 2ms >lines/lamp
	refused EINVAL lines/lamp 'on every 1s' 'on 100ms every 1s'
	refused EINVAL lines/lamp 'on 100ms every' 'on 100ms every 1s'
	refused EINVAL lines/lamp 'on 100ms every 1s twice'
	refused ERANGE lines/lamp 'on 1s every 1s' 'at least 1ms longer'
	refused ERANGE lines/lamp 'on 10us every 1s'
	refused ERANGE lines/lamp 'on 1s every 25h'
	refused ERANGE sim/advance 1h
	[ "$(levels 1ms 1ms)" = 01 ]
}

# output_event TEXT: the next record is that, apart from the writer's uid.
output_event() {
	local record
	record=$(timeout 30 head -n1 irq/events)
	[[ ${record#seq=* time=* } =~ ^"$1"( uid=$UID)?$ ]] || fail "the event is '$record', not '$1'"
}

output_events() {
	mount_any "$1" "${LAMP[@]}" 'edge = both' 'safe = off' \
		'[board.lines.horn]' 'line = port1/bit4' 'initial = off' 'active_low = yes' 'edge = rising'
	is irq/enable 'lamp horn'
	no_event
	echo on >lines/lamp
	output_event 'source=lamp value=1'
	echo on >lines/lamp
	echo 0x18 >port1/clear
	output_event 'source=lamp value=0'
	output_event 'source=horn value=1'
	echo off >lines/horn
	echo on 10ms >lines/lamp
	output_event 'source=lamp value=1'
	advance 10ms
	next_event 'source=lamp value=0 cause=pulse'
	echo -lamp >irq/enable
	echo on >lines/lamp
	echo +lamp >irq/enable
	no_event
	echo 1ms >watchdog
	advance 1ms
	next_event 'source=lamp value=0 cause=watchdog'
	next_event source=watchdog
	has irq/counts '^lamp=5$'
}
@test "an output with an edge raises events" { on_every_board output_events; }

@test "a line with an edge keeps raising events when it turns" {
	mount_any dio4806 "${LAMP[@]}" 'edge = both' 'max_on = 1s' '[board.lines.x]' 'line = port0/bit0' 'edge = both'
	echo on >lines/lamp
	output_event 'source=lamp value=1'
	advance 1s
	next_event 'source=lamp value=0 cause=max_on'
	echo bit0=low >port0/direction
	output_event 'source=x value=0'
	echo bit0=in >port0/direction
	drive sim/port0/bit0 0
	next_event 'source=x value=0'
	no_event
}

@test "enabling a line without an edge says what it lacks" {
	mount_any dio4806 "${LAMP[@]}"
	refused EINVAL irq/enable +lamp 'lamp has no edge'
}

@test "a counter with safe = stop ends its wave with the watchdog" {
	mount_any onyx-mm 'counter2/safe = stop' 'counter2/frequency = 1kHz' 'counter0/mode = 2' 'counter0/count = 100'
	is counter2/safe stop
	is counter0/safe hold
	refused EINVAL counter0/safe 0
	kill_daemon
	start_daemon
	cd "$B"
	echo 10ms >watchdog
	advance 10ms
	next_event source=watchdog
	is counter2/mode none
	is counter0/mode 2
	level=$(<sim/counter2/output)
	for _ in 1 2 3 4; do
		advance 250us
		is sim/counter2/output "$level"
	done
}

@test "a counter that was stopped while the board was missing stops when it is back" {
	mount_any dio4806 'counter0/safe = stop' 'counter0/frequency = 1kHz'
	echo 1ms >watchdog
	echo unplugged >sim/fault
	advance 1ms
	next_event 'source=board state=missing'
	next_event 'source=watchdog applied=no'
	echo none >sim/fault
	is health ok
	level=$(<sim/counter0/output)
	advance 500us
	is sim/counter0/output "$level"
}

@test "going safe stops no total, and leaves no port without a sampling clock" {
	mount_any dio4806 'counter0/clock = external' 'counter0/total = 0' 'counter0/safe = stop' \
		'counter1/clock = internal' 'counter1/frequency = 1kHz' 'counter1/safe = stop' \
		'port0/sample_clock = counter1' 'irq/enable = port0'
	echo 1ms >watchdog
	advance 1ms
	next_event source=watchdog
	is counter0/mode 4
	is counter1/mode none
	is port0/sample_clock internal
	drive sim/port0/bit0 0
	has irq/counts '^port0=1$'
}

@test "a total starts from any number" {
	mount_any dio4806 'counter0/clock = external' 'sim/counter0/input = low'
	echo 5000000000 >counter0/total
	echo 70000 >sim/counter0/pulses
	is counter0/total 5000070000
	echo 12 >counter0/total
	echo 3 >sim/counter0/pulses
	is counter0/total 15
	refused ERANGE counter0/total 9223372036854775808
	refused EINVAL counter0/total resume 'a number, start or stop'
	is counter0/total 15
}
