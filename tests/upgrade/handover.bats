#!/usr/bin/env bats
# An earlier release serves a board, and a reload hands it to this program.
# shellcheck disable=SC2016,SC2030,SC2031

load ../mount/helper
load ../mount/keeper

# takes_over FOLDER: from the program that is built in that folder of build/.
takes_over() {
	cp "$ROOT/build/$1/build/boardfs" "$T/boardfs"
	BOARDFS=$T/boardfs mount_board onyx-mm 'port1/direction = out 5' 'irq/enable = ext door' \
		'[board.lines.door]' 'line = port2/bit0' 'edge = falling'
	exec 5>port1/toggle
	spawn cat irq/events >"$T/events"
	put sim/ext $'1\n0'
	wait_for has "$T/events" ^seq=1
	changes=$(pin_changes)
	cp "$BOARDFS" "$T/new"
	mv "$T/new" "$T/boardfs"
	run -0 reload
	[ -z "$output" ]
	[ "$(pin_changes)" = "$changes" ]
	echo 2 >&5
	exec 5>&-
	is sim/port1/value 7
	put sim/ext 1
	put sim/port2/bit0 0
	wait_for has "$T/events" door
	[ "$(cut -d' ' -f1,3- "$T/events" | xargs)" = 'seq=1 source=ext via=irq seq=2 source=ext via=irq seq=3 source=door value=0' ]
	has irq/counts ^ext=2$
}

@test "the first program with this hand-over format is taken over, with its files and events" {
	takes_over first-keeper
}

@test "the latest release is taken over, with its files and events" { takes_over last-release; }

@test "the latest release's pulses and watchdog end on time under this program" {
	cp "$ROOT/build/last-release/build/boardfs" "$T/boardfs"
	BOARDFS=$T/boardfs mount_board dio4806 'sim/clock = manual' 'port1/direction = out 2' 'port1/safe = 0'
	echo bit0 1s >port1/pulse
	echo 2s >watchdog
	cp "$BOARDFS" "$T/new"
	mv "$T/new" "$T/boardfs"
	reload
	advance 999ms
	is sim/port1/value 3
	advance 1ms
	is sim/port1/value 2
	advance 1s
	is sim/port1/value 0
}
