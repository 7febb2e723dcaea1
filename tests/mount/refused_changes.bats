#!/usr/bin/env bats
# A mount or a reload that is refused or cut short changes nothing.
# shellcheck disable=SC2016,SC2030,SC2031,SC2154

load helper
load keeper

LINES=('sim/clock = manual' '[board.lines.lamp]' 'line = port1/bit0' 'initial = off'
	'[board.lines.heater]' 'line = port1/bit1' 'initial = off' 'max_on = 10s')

everything() {
	key "$B/info" worker
	pin_changes
	grep "$T" /proc/mounts
	ls "$T" "$T/state"
}

# is_refused PATTERN
is_refused() {
	local before
	before=$(everything)
	run -1 reload
	[[ $output =~ $1 ]] || fail "$output"
	[ "$(everything)" = "$before" ]
}

add_boards() {
	for i in $(seq "$1"); do append "[b$i]" "mount = more/$i" 'model = dio4806' 'bus = sim'; done
}

@test "a reload that would need too many descriptors moves no pin" {
	ulimit -n 256
	mount_board dio4806 "${LINES[@]}"
	echo on >lines/heater
	edit '0,/initial = off/s//initial = on/'
	add_boards 12
	is_refused 'open files|another'
	kill_worker
	is lines/lamp 0
	is lines/heater 1
}

@test "a hard limit of 1,024 descriptors allows the boards that the manual promises" {
	ulimit -n 1024
	board_ini dio4806
	add_boards 39
	start_daemon
	reload
	kill_worker
	is more/39/health ok
}

@test "a start-up write that a later board refuses moves no pin of an earlier one" {
	mount_board dio4806 "${LINES[@]}" '[second]' 'mount = second' 'model = onyx-mm' 'bus = sim' \
		'port1/direction = out' 'port1/value = 1'
	echo in >"$T/second/port1/direction"
	edit '0,/initial = off/s//initial = on/; s/value = 1/value = 2/'
	is_refused port1/value
	stop_daemon
	run -1 "$BOARDFS" mount mountpoints.ini
	edit 's/initial = on/initial = off/; s/value = 2/value = 1/'
	start_daemon
	[ "$(pin_history port1_bit0)" = 10 ]
}

@test "a refused reload that would have dropped lines keeps a blink and max_on running" {
	mount_board dio4806 "${LINES[@]}" '[second]' 'mount = second' 'model = onyx-mm' 'bus = sim'
	echo unplugged >"$T/second/sim/fault"
	edit '/second/,$d'
	reload
	rm "$(grep -l onyx "$T"/state/*.state)"
	echo on 1s every 2s >lines/lamp
	echo on >lines/heater
	advance 6s
	edit '/board.lines/,$d'
	append '[second]' 'mount = second' 'model = onyx-mm' 'bus = sim'
	is_refused 'nothing answers'
	blinks=$(pin_history port1_bit0)
	advance 3999ms
	is lines/heater 1
	advance 1ms
	is lines/heater 0
	[ "$(pin_history port1_bit0)" != "$blinks" ]
}

@test "a board that is unplugged while idle refuses a new initial value, and no crash applies it" {
	for model in dio4806 gpiochip; do
		mount_board $model "$(model_keys $model)" "${LINES[@]}"
		echo unplugged >sim/fault
		edit '0,/initial = off/s//initial = on/'
		run -1 reload
		echo none >sim/fault
		kill_worker
		advance 1s
		wait_for has health ok 2>/dev/null
		is sim/port1/bit0 0
		[[ $(pin_history port1_bit0) != *01* ]]
		stop_daemon
		rm -r state
	done
}

# The orphan is left with a pulse and a watchdog that only it can end.
orphan_board() {
	mount_board dio4806 'port1/direction = out 2' 'port1/safe = 0' 'port3/direction = out' 'port3/value = 1'
	echo in >port3/direction
	echo bit0 1s >port1/pulse
	echo 1500ms >watchdog
	cp "$T/mountpoints.ini" "$T/good.ini"
	kill_keeper
}

orphan_meets_deadlines() {
	wait_for is_gone "$orphan"
	cp good.ini mountpoints.ini
	start_daemon
	is "$B/sim/port1/value" 0
	[ "$(last_high port1_bit0)" -lt 1400 ]
}

@test "a mount that the board refuses leaves an orphan to guard it" {
	orphan_board
	edit 's/value = 1/value = 2/'
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *port3/value* ]]
	wait_for has log 'the watchdog expired'
	orphan_meets_deadlines
}

@test "a mount that leaves a board out leaves its orphan to guard it" {
	mount_board dio4806 'port1/direction = out 2' 'port1/safe = 0' '[second]' 'mount = second' 'model = onyx-mm' 'bus = sim' \
		'port1/direction = out 0'
	echo bit0 1h >"$T/second/port1/pulse"
	echo bit0 1s >port1/pulse
	echo 1500ms >watchdog
	cp "$T/mountpoints.ini" "$T/good.ini"
	kill_keeper
	edit '/^.board]/,/^port1.safe/d'
	"$BOARDFS" mount mountpoints.ini 3>&-
	is second/sim/port1/value 1
	wait_for has log 'the watchdog expired'
	"$BOARDFS" unmount mountpoints.ini
	orphan_meets_deadlines
}

@test "wherever in a reload the keeper is killed, one worker stays for the outputs" {
	board_ini dio4806 'port1/direction = out 0' 'port1/safe = 0'
	for step in {0..15}; do
		start_daemon
		echo 1 >"$B/port1/value"
		echo 1h >"$B/watchdog"
		spawn reload 2>/dev/null
		nap "$(printf 0.%03d $((2 * step)))"
		kill -9 "$DAEMON"
		wait "$DAEMON" 2>/dev/null || true
		DAEMON=
		wait $! || true
		wait_for has log 'the keeper has gone' 2>/dev/null
		one_worker() { [ "$(pgrep -x boardfs-worker | xargs -I{} grep -las "$T/" /proc/{}/cmdline | wc -l)" -eq 1 ]; }
		wait_for one_worker
		"$BOARDFS" unmount mountpoints.ini
	done
}

@test "a reload keeps open files although a group of the running file has been renamed" {
	need_root
	cp /etc/group group
	echo rig:x:54321: >>group
	board_ini dio4806 'group = rig' 'port1/direction = out 0'
	unshare -m bash -ec 'mount --bind group /etc/group
		"$BOARDFS" mount mountpoints.ini
		trap "\"$BOARDFS\" unmount mountpoints.ini" EXIT
		exec 5>board/port1/value
		sed s/^rig:/bench:/ group >renamed; cat renamed >group
		sed -i s/rig/bench/ mountpoints.ini
		[ -z "$("$BOARDFS" reload mountpoints.ini 2>&1)" ]
		echo 5 >&5
		[ "$(cat board/sim/port1/value; stat -c %G board/port1/value)" = "5
bench" ]' 3>&-
}
