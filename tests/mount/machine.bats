#!/usr/bin/env bats
# Simulating a machine: sim/lines, wires that have names, invert or are late, and sim/time.

load helper
load boards
load keeper

MACHINE=('[board.lines.power]' 'line = port1/bit0' 'initial = off'
	'[board.lines.brake]' 'line = port1/bit1' 'initial = off' 'active_low = yes'
	'[board.lines.door]' 'line = port0/bit1' 'active_low = yes'
	'[board.lines.ready]' 'line = port0/bit2'
	'[board.lines.fault]' 'line = port0/bit0' 'edge = both')
ANALOG=('[board.lines.temp]' 'line = ain0' 'volts = 1 4' 'range = -50 100' 'valid = 0.9 4.5'
	'[board.lines.speed]' 'line = aout0' 'volts = 0 4' 'range = 0 100')

TESTED_MODELS+=(gpiochip)

# on_edge_boards FUNCTION: on the boards that interrupt at each edge of port0.
on_edge_boards() {
	local TESTED_MODELS=(dio4806 gpiochip)
	on_every_board "$1"
}

# mount_machine MODEL [KEY...]
mount_machine() { mount_any "$@" "${MACHINE[@]}"; }

# Prints sim/time in microseconds.
now() { tr -d . <sim/time; }

# fault_at VALUE MICROSECONDS: the next record is that change of fault, at that time.
fault_at() {
	local record
	record=$(timeout 30 head -n1 irq/events)
	[[ ${record/./} == *" time=$2 source=fault value=$1"* ]] || fail "'$record' is not $1 at $2"
}

# A late wire from power to fault, on a board that reports each edge. Both lines are off.
mount_late() {
	mount_machine "$1" 'sim/port0/value = 0'
	put sim/wires "power fault after ${2:-50ms}"
}

named_lines() {
	mount_machine "$1" 'sim/lines/door = on'
	is sim/port0/bit1 0
	is lines/door 1
	is sim/lines/door 1
	put sim/lines/door off
	is sim/port0/bit1 1
	is lines/door 0
	put lines/brake on
	is sim/lines/brake 1
	is sim/port1/bit1 0
	refused EPERM sim/lines/brake off 'write to lines/brake'
}
@test "a named line is driven and shown in its logical value" { on_every_board named_lines; }

@test "z releases a line, and a bad value changes nothing" {
	mount_machine dio4806 'sim/lines/door = on'
	refused EINVAL sim/lines/door $'off\nmaybe' maybe
	refused EINVAL sim/lines/door high 'write on or off'
	is sim/lines/door 1
	put sim/lines/door z
	is sim/lines/door 0
}

@test "a line shows its pin, not what boardfs wants" {
	mount_machine dio4806
	is sim/lines/power 0
	put sim/fault reset
	is sim/lines/power 1
}

@test "a line beyond the first 48 can be driven and wired, and so can an open-drain output" {
	mount_board gpiochip 'use = 0-63' '[board.lines.far]' 'line = port7/bit3' \
		'[board.lines.bus]' 'line = port0/bit0' 'initial = on' 'drive = open-drain' 'pull = up'
	put sim/lines/far 0
	is port7/bit3 0
	put sim/wires 'bus far'
	is lines/far 1
	put sim/lines/bus off
	is lines/far 0
}

@test "an analog line is driven and shown in its units" {
	mount_any diamond-mm 'sim/lines/temp = 25' "${ANALOG[@]}"
	is sim/ain0 2.5
	is lines/temp 25
	put sim/lines/temp -100
	is sim/lines/temp -100
	fails_with EIO cat lines/temp
	refused ERANGE sim/lines/temp 6000 '100 V'
	refused EINVAL sim/lines/temp warm warm
	is sim/ain0 0
	put lines/speed 62.5
	is sim/lines/speed 62.5
	fails_with EACCES put sim/lines/speed 1
	put sim/wires 'speed temp'
	is sim/wires 'aout0 ain0'
	is sim/lines/temp 25
	refused EINVAL sim/wires 'speed !temp' 'cannot invert or be late'
	refused EINVAL sim/wires 'speed temp after 1s' 'cannot invert or be late'
}

@test "an access rule for a pin in sim/ covers its name there" {
	mount_any diamond-mm 'mode = 0666' "${MACHINE[@]}" "${ANALOG[@]}" '[board.access]' \
		'sim/port0 = root 0600' 'sim/ain0 = root 0640' 'sim/lines/ready = root 0660'
	[ "$(stat -c %a sim/lines/{door,temp,ready,power,speed} | xargs)" = '600 640 660 666 444' ]
}

@test "between two names a wire carries the logical value, and otherwise the level" {
	mount_machine dio4806
	put sim/wires 'power door, brake ready, brake !fault, brake port0/bit3, port1 !port2'
	for value in 1 0; do
		put lines/power $value
		put lines/brake $value
		is lines/door $value
		is lines/ready $value
		is lines/fault $((!value))
		is port0/bit3 $((!value))
		is port2/value $((255 - $(<port1/value)))
	done
}

@test "such a wire carries the level of a pull, along a chain, and in one direction only" {
	mount_machine dio4806
	put sim/wires 'fault !port2/bit0, port0/bit7 port0/bit0, ready !port0/bit7'
	is lines/fault 0
	is port2/bit0 1
	put sim/lines/fault on
	is port2/bit0 0
	is lines/ready 1
}

@test "what sim/wires reads can be written back, even when it is full" {
	mount_machine dio4806
	put sim/wires '!power fault after 0.05, brake door AFTER 90 s, ready !port2/bit0 after 1.5ms, port3 port4'
	wires=$'power !fault after 50ms\nbrake door after 90s\nready !port2/bit0 after 1.5ms\nport3 port4'
	is sim/wires "$wires"
	wires+=$(printf '\npower !%s' port{3,4,5}/bit{0..7} port2/bit{1..4})
	put sim/wires $'none\n'"$wires"
	put sim/wires "$wires"
	put sim/wires $'none\n'"$wires"
	is sim/wires "$wires"
	refused ERANGE sim/wires 'power ready' 'room for 32'
}

@test "a bad wire is refused with the rest of its write" {
	mount_machine dio4806
	refused EINVAL sim/wires 'power door, power !falt' '!falt is not a line'
	refused EINVAL sim/wires 'power door, pwr fault' 'pwr is not a line'
	for wire in 'ready !ready' 'power port0' 'power ! fault' 'power !!fault' 'power fault after' 'power fault 5ms'; do
		refused EINVAL sim/wires "power door, $wire" 'a wire goes from an output'
	done
	refused EINVAL sim/wires 'power fault after lunch' lunch
	refused ERANGE sim/wires 'power fault after 999us' '1ms to 1h'
	refused ERANGE sim/wires 'power fault after 61min' '1ms to 1h'
	is sim/wires none
}

arrives_late() {
	mount_machine "$1"
	put sim/wires 'power !fault after 50ms'
	put lines/power on
	advance 10ms
	put lines/power off
	advance 39.999ms
	is lines/fault 1
	advance 1us
	is lines/fault 0
	advance 9.999ms
	is lines/fault 0
	advance 1us
	is lines/fault 1
	is sim/overruns 0
}
@test "each change arrives after the delay" {
	on_every_board arrives_late
}

raises_events() {
	mount_late "$1"
	start=$(now)
	put lines/power 'on 10ms'
	kill_worker
	advance 20ms
	reload
	put sim/wires "$(<sim/wires)"
	kill_worker
	advance 1s
	fault_at 1 $((start + 50000))
	fault_at 0 $((start + 60000))
	no_event
}
@test "changes on their way survive a new worker and a reload, and raise events on time" {
	on_edge_boards raises_events
}

in_real_time() {
	mount_late "$1" 500ms
	put sim/clock real
	start=$(now)
	put lines/power on
	kill_worker
	record=$(timeout 30 head -n1 irq/events)
	[[ ${record/./} =~ time=([0-9]+)\ source=fault\ value=1 ]]
	[ $((BASH_REMATCH[1] - start)) -ge 499000 ]
}
@test "a late wire raises an event in real time, with nobody touching the board" {
	on_every_board in_real_time
}

while_no_worker_runs() {
	mount_late "$1" 300ms
	put lines/power 'on 10ms'
	advance 10ms
	put sim/clock real
	old=$(worker)
	kill -STOP "$DAEMON"
	kill -9 "$old"
	# The board's clock cannot be read meanwhile, and a longer time does no harm.
	nap 0.4
	kill -CONT "$DAEMON"
	wait_for has_other_worker "$old"
	is lines/fault 0
	[[ $(pin_history port0_bit0) == *010 ]]
	next_event 'source=fault value=1'
	next_event 'source=fault value=0'
}
@test "a pulse that arrives while no worker runs is reported" {
	on_edge_boards while_no_worker_runs
}

@test "a wire stays on its pins when a reload changes the names" {
	mount_late dio4806
	edit 's/lines.power/lines.motor/; s/^edge = both/active_low = yes/'
	reload
	is sim/wires 'motor !fault after 50ms'
	edit "/lines.fault/,\$d"
	reload
	is sim/wires 'motor port0/bit0 after 50ms'
}

@test "a wire that is replaced or cut takes its changes with it" {
	mount_late dio4806
	for change in 'brake fault after 50ms' $'none\npower fault after 50ms'; do
		put sim/wires 'power fault after 50ms'
		put lines/power $'on\noff'
		put sim/wires "$change"
		before=$(pin_history port0_bit0)
		advance 1s
		[ "$(pin_history port0_bit0)" = "$before" ]
	done
}

@test "256 changes can be on their way; more are counted, and the last level still arrives" {
	mount_late gpiochip
	put lines/power "$(printf 'on\noff\n%.0s' {1..128})"
	is sim/overruns 0
	put lines/power $'on\noff\non'
	is sim/overruns 3
	advance 50ms
	has irq/counts '^fault=256$'
	advance 50ms
	is lines/fault 1
}

@test "a counter's output can be inverted and late" {
	mount_any dio4806 'counter0/frequency = 200Hz' 'counter1/clock = external' 'counter1/total = 0' \
		'sim/wires = counter0 !counter1/input after 500ms'
	advance 400ms
	before=$(<counter1/total)
	[ "$before" -le 1 ]
	advance 600ms
	before=$(<counter1/total)
	advance 1s
	is counter1/total $((before + 200))
}

oscillates() {
	mount_machine "$1" 'sim/port0/value = 0'
	put sim/wires 'fault !fault after 1ms'
	advance 100ms
	has irq/counts '^fault=101$'
	is sim/overruns 0
	timeout 10 sh -c 'echo stall 1h >sim/advance'
	has sim/overruns '^[1-9]'
	before=$(<sim/lines/fault)
	advance 1ms
	is sim/lines/fault $((!before))
	put sim/clock real
	"${BOARDFS:?}" wait -t 30 lines/fault
	put sim/wires none
	is health ok
}
@test "a late loop oscillates, and a long stall is not worked off change by change" {
	on_edge_boards oscillates
}

@test "a loop without a delay stands still" {
	mount_machine dio4806
	put sim/wires 'ready !fault, fault ready'
	before=$(pin_changes)
	put lines/power on
	advance 1s
	[ "$(pin_changes)" -eq $((before + 1)) ]
}

@test "sim/time is the time of the records, on either of their clocks" {
	for clock in realtime monotonic; do
		mount_machine dio4806 'sim/port0/value = 0' "event_clock = $clock"
		has sim/time '^[0-9]+\.[0-9]{6}$'
		start=$(now)
		advance 1.5s
		[ "$(now)" -eq $((start + 1500000)) ]
		put sim/lines/fault on
		fault_at 1 "$(now)"
		stop_daemon
		rm -r "$T/state"
	done
}
