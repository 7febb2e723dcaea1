#!/usr/bin/env bats
# Named lines, pulses, the watchdog and on_exit, on each kind of board.
# shellcheck disable=SC2030,SC2031 # each function reads the output of its own run

load helper
load boards

PUMP=('[board.lines.pump]' 'line = port1/bit3' 'active_low = yes' 'initial = off' 'safe = off')
DOOR=('[board.lines.door]' 'line = port0/bit0')

active_low_line() {
	mount_any "$1" "${PUMP[@]}"
	is lines/pump 0
	is sim/port1/bit3 1
	others=$(($(cat sim/port1/value) & ~8))
	echo on >lines/pump
	is lines/pump 1
	is sim/port1/value "$others"
	refused EINVAL lines/pump high 'write on or off'
	has pinout 'path=port1/bit3 line=pump$'
	has info '^lines/pump=port1/bit3 active_low=yes safe=0$'
}
@test "an active-low line reads and writes its logical value" { on_every_board active_low_line; }

@test "initial = off never drives an active-low line low where the hardware can avoid it" {
	mount_board 104-dio-48s "${PUMP[@]}"
	for bit in 0 1 2 3 4 5 6 7; do [ "$(pin_history port1_bit$bit)" = 1 ]; done
	is port1/direction out
	run -0 "$BOARDFS" check "$T/mountpoints.ini"
	[[ $output != *'for a few microseconds'* ]]
}

@test "on the Diamond-MM an active-low line goes straight to its initial level" {
	mount_any diamond-mm "${PUMP[@]}"
	[ "$(register_writes | grep -o '\<03=..' | xargs)" = 03=08 ]
}

@test "check warns where the hardware cannot avoid it" {
	for model in dio4806 dm5806 onyx-mm; do
		board_ini $model "${PUMP[@]}"
		run -0 "$BOARDFS" check mountpoints.ini
		[[ $output == *'warning: pump will be on for a few microseconds'* ]] || fail "$model: $output"
	done
}

edges() {
	mount_any "$1" 'sim/port0/value = 0' "${DOOR[@]}" 'edge = both' \
		'[board.lines.stop]' 'line = port0/bit1' 'active_low = yes' 'edge = rising'
	is irq/enable 'door stop'
	no_event
	drive sim/port0/bit0 1
	next_event 'source=door value=1'
	drive sim/port0/bit1 1
	drive sim/port0/bit2 1
	no_event
	drive sim/port0/bit1 0
	next_event 'source=stop value=1'
	echo -door >irq/enable
	drive sim/port0/bit0 0
	echo +door >irq/enable
	echo 5ms >sim/advance
	no_event
	has irq/counts '^door=1$'
	refused EPERM lines/door 1
}
@test "a line with an edge is an enabled source, in terms of its logical value" { on_every_board edges; }

debounce() {
	mount_any "$1" 'sim/port0/value = 0' "${DOOR[@]}" 'edge = both' 'debounce = 20ms'
	for level in 1 0 1 0 1; do drive sim/port0/bit0 $level; done
	echo 15ms >sim/advance
	no_event
	echo 6ms >sim/advance
	next_event 'source=door value=1'
	for level in 0 1; do drive sim/port0/bit0 $level; done
	echo 100ms >sim/advance
	no_event
}
@test "one flip of a bouncing switch gives one event" { on_every_board debounce; }

pulses() {
	mount_any "$1" 'port1/direction = out' "${PUMP[@]}"
	echo on 250ms >lines/pump
	echo 'bit0 100 ms' >port1/pulse
	echo 99999us >sim/advance
	is sim/port1/value 1
	echo 1us >sim/advance
	is sim/port1/value 0
	echo 150ms >sim/advance
	is sim/port1/value 8

	# A second pulse lengthens the first; a write to the line cancels it, to another does not.
	put port1/pulse $'bit0 10ms\nbit1 10ms\nbit2 10ms'
	echo 5ms >sim/advance
	echo bit0 20ms >port1/pulse
	echo 1 >port1/bit1
	echo 10ms >sim/advance
	is sim/port1/value 11
	echo 10ms >sim/advance
	is sim/port1/value 10

	refused EINVAL port1/pulse 10ms
	refused ERANGE port1/pulse 'bit0 25h'
	refused ERANGE lines/pump 'on 0'
	is sim/port1/value 10
}
@test "pulses end on time, and a later write cancels them" { on_every_board pulses; }

@test "a pulse ends although its writer was killed" {
	mount_board dio4806 'port1/direction = out'
	run -137 sh -c 'exec 3>port1/pulse; echo bit0 50ms >&3; kill -9 $$'
	ended() { [ "$(pin_history port1_bit0)" = 1010 ]; }
	wait_for ended
	refused EPERM port3/pulse 'bit0 1s'
}

stopping() {
	mount_any "$1" 'port1/direction = out' 'port1/safe = 0x80' "${PUMP[@]}"
	echo 0x09 >port1/value
	echo on 1h >lines/pump
	stop_daemon
	start_daemon
	is "$B/sim/port1/value" 9
	stop_daemon
	sed -i '/^bus/a on_exit = safe' mountpoints.ini
	start_daemon
	stop_daemon
	start_daemon
	is "$B/sim/port1/value" $((0x88))
}
@test "stopping ends pulses, then holds the outputs or makes them safe" { on_every_board stopping; }

watchdog() {
	mount_any "$1" 'port1/direction = out' "${PUMP[@]}"
	is watchdog off
	is port1/safe hold
	echo 1 >port1/value
	echo 500ms >watchdog
	is watchdog 0.5
	echo 400ms >sim/advance
	echo 500ms >watchdog
	echo 499ms >sim/advance
	is sim/port1/value 1
	echo 1ms >sim/advance
	is sim/port1/value 9
	next_event source=watchdog
	is watchdog expired

	# A pulse must not take a line back out of its safe value.
	echo 0x40 >port1/safe
	echo bit0 2s >port1/pulse
	echo 1s >watchdog
	echo 3s >sim/advance
	is sim/port1/value $((0x48))
	next_event source=watchdog

	echo 2 >port1/value
	put watchdog $'1s\noff'
	echo 5s >sim/advance
	is sim/port1/value 2
	refused ERANGE watchdog 0
	no_event
}
@test "the watchdog applies safe values unless it is fed" { on_every_board watchdog; }

@test "the watchdog covers analog outputs, in real time" {
	mount_board diamond-mm 'ain_range = +-5V' 'aout0/voltage = 4' 'aout1/voltage = 2.5' 'aout0/safe = 1.25'
	echo 20ms >watchdog
	next_event source=watchdog
	is sim/aout0 1.25
	is sim/aout1 2.5
}

unplugged() {
	mount_any "$1" 'port1/direction = out 5' 'port1/safe = 1' 'counter0/mode = 2' 'counter0/count = 9' 'irq/enable = port0'
	echo 1s >watchdog
	echo unplugged >sim/fault
	echo 500ms >sim/advance
	next_event 'source=board state=missing'
	no_event
	for file in port0/value port1/bit0 ports status counter0/count; do fails_with EIO cat $file; done
	refused EIO port1/value 7 'does not answer'
	is health missing
	echo 1s >sim/advance
	next_event 'source=watchdog applied=no'
	echo none >sim/fault
	is port1/value 1
	is sim/port1/value 1
	next_event 'source=board state=ok'
}
@test "a board that vanishes gives EIO and an event, not false readings" { on_every_board unplugged; }

reset() {
	mount_any "$1" "$(shows_reset "$1")" 'port1/direction = out'
	echo 5 >port1/value
	refused EINVAL health restart 'not been reset'
	echo reset >sim/fault
	dropped=$(cat sim/port1/value)
	refused EIO port1/bit1 1 'was reset'
	refused EIO port0/direction in
	fails_with EIO cat port1/value
	next_event 'source=board state=reset'
	is sim/port1/value "$dropped"
	echo restart >health
	next_event 'source=board state=ok'
	is port1/value 0
	echo 6 >port1/value
	is sim/port1/value 6
}
@test "a board that resets gives EIO until the user restarts it" { on_every_board reset; }

empty_address() {
	mount_any "$1"
	echo unplugged >sim/fault
	stop_daemon
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *'nothing answers at 0x300'* ]]
}
@test "an address where nothing answers is refused" { on_every_board empty_address; }

encoder() {
	mount_board "$@" 'sim/clock = manual' 'sim/port0/value = 0' 'sim/port1/value = 0' \
		'[board.lines.a]' 'line = port0/bit0' 'edge = both' \
		'[board.lines.b]' 'line = port0/bit1' 'edge = both' \
		'[board.lines.index]' 'line = port1/bit0' 'edge = rising'
}

@test "only records of lines that changed within one sample say that their order is unknown" {
	encoder dm5806
	put sim/port0/value $'2\n3'
	advance 1ms
	next_event 'source=a value=1 order=unknown'
	next_event 'source=b value=1 order=unknown'

	echo 1 >sim/port0/value
	advance 1ms
	next_event 'source=b value=0'

	echo 1 >sim/port1/value
	echo 0 >sim/port0/value
	advance 1ms
	next_event 'source=a value=0 order=unknown'
	next_event 'source=index value=1 order=unknown'

	# The fall of index gives no record, so nothing is ambiguous.
	echo 0 >sim/port1/value
	echo 1 >sim/port0/value
	advance 1ms
	next_event 'source=a value=1'
	no_event
}

@test "event_clock = monotonic gives the time since the boot" {
	encoder dm5806 'event_clock = monotonic'
	echo 1 >sim/port0/value
	advance 1ms
	read -r _ time _ <irq/events
	read -r uptime _ </proc/uptime
	time=${time#time=}
	((${time%.*} <= ${uptime%.*} + 1 && ${time%.*} >= ${uptime%.*} - 120))
	# tail -f and make go by the file's own time, which stays on the calendar.
	(($(stat -c %Y irq/events) >= EPOCHSECONDS - 120))
}
