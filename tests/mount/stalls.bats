#!/usr/bin/env bats
# Calls to a chip that take long. They pass in real time.

load helper
load keeper

PUMP=('[board.lines.pump]' 'line = port0/bit0' 'initial = off' 'safe = off')

# mount_two [LINE...]: a GPIO chip at $B, and an analog board at $T/other.
mount_two() {
	mount_board gpiochip 'use = 0-7' "$@" "${PUMP[@]}" \
		'[other]' 'mount = other' 'model = diamond-mm' 'bus = sim' 'ain_range = +-5V'
}

# Starts a read that stalls until sim/fault is written, as $READER.
stall() {
	echo stalled 60s >sim/fault
	spawn cat port0/value &>/dev/null
	READER=$!
	wait_for is_blocked "$READER"
}

@test "a slow call gets no worker killed, and ends no capture on another board" {
	mount_two
	echo 100 >"$T/other/adc/rate"
	exec {stream}<"$T/other/adc/stream"
	old=$(worker)
	echo stalled 150ms >sim/fault
	echo on 1ms >lines/pump
	wait_for is sim/port0/bit0 0 2>/dev/null
	is health ok
	echo stalled 2s >sim/fault
	echo 1ms >watchdog
	put lines/pump off || true
	echo none >sim/fault
	wait_for is health ok 2>/dev/null
	[ "$(worker)" = "$old" ]
	[ "$(head -n 300 <&"$stream" | wc -l)" -eq 300 ]
	exec {stream}<&-
}

@test "a stalled call holds up no other board, and no request that needs no hardware" {
	mount_two
	refused EINVAL lines/pump maybe
	stall
	[ "$(ls lines)" = pump ]
	has info '^model=gpiochip$'
	has last_error maybe
	echo 1h >watchdog
	echo 1ms >"$T/other/watchdog"
	B=$T/other next_event source=watchdog
	next_event 'source=board state=missing'
	is health missing
	refused EIO lines/pump on 'a call on its bus has taken over 1 s'
	is_blocked "$READER"
	echo none >sim/fault
	next_event 'source=board state=ok'
	is sim/port0/bit0 0
	has info '^restarts=0$'
}

@test "a pulse that ends during a stall ends when the call returns" {
	mount_two
	echo on 500ms >lines/pump
	echo stalled 60s >sim/fault
	next_event 'source=board state=missing'
	is sim/port0/bit0 1
	echo none >sim/fault
	wait_for is sim/port0/bit0 0 2>/dev/null
	next_event 'source=board state=ok'
}

@test "a long pattern on a slow chip holds up no timer, and no stop" {
	QUIRKS=slow-expander mount_two '[board.lines.lamp]' 'line = port0/bit1' 'initial = off'
	echo on >lines/pump
	printf '1\n0\n%.0s' {1..1000} >"$T/pattern"
	spawn dd if="$T/pattern" of="$B/port0/bit1" bs=4000 2>"$T/error"
	writer=$!
	wait_for is sim/port0/bit1 1 2>/dev/null
	echo 1ms >watchdog
	next_event source=watchdog
	is sim/port0/bit0 0
	is_blocked "$writer"
	stop_daemon
	status=0 && wait "$writer" || status=$?
	[ "$status" -eq 1 ]
	has "$T/log" 'boardfs is stopping, so the rest was not sent'
}

# replace_during_stall COMMAND...
replace_during_stall() {
	local writer old
	mount_two 'verify = no'
	echo stalled 300ms >sim/fault
	spawn cat port0/value >"$T/value"
	READER=$!
	wait_for is_blocked "$READER"
	spawn put port0/toggle 1
	writer=$!
	wait_for is_blocked "$writer"
	old=$(worker)
	"$@"
	wait_for has_other_worker "$old"
	echo none >sim/fault
	wait "$READER"
	wait "$writer"
	is "$T/value" 0
	[ "$(pin_history port0_bit0)" = 01 ]
}

@test "requests that wait for a slow chip are served once after a kill" {
	replace_during_stall kill_worker
}

@test "requests that wait for a slow chip are served once after a reload" {
	replace_during_stall "$BOARDFS" reload "$T/mountpoints.ini"
}

@test "a stop during a slow call still makes the outputs safe" {
	mount_board gpiochip 'use = 0' 'on_exit = safe' "${PUMP[@]}"
	echo on >lines/pump
	echo stalled 200ms >sim/fault
	spawn cat "$B/port0/value" &>/dev/null
	wait_for is_blocked "$!"
	stop_daemon
	start_daemon
	is "$B/sim/port0/bit0" 0
	echo none >"$B/sim/fault"
}
