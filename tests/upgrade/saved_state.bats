#!/usr/bin/env bats
# The program of release 0.1.0 runs a board, is killed, and this one takes over.

load ../mount/helper

RELEASED=$ROOT/build/released/build/boardfs

# Leaves files of format 1 with every kind of setting in them, and what they read as in $T/before.
run_released() {
	[ -x "$RELEASED" ] || fail "there is no $RELEASED; 'make build/released/build/boardfs' builds it"
	rm -rf "$T/state"
	board_ini "$1" "$(model_keys "$1")" 'sim/clock = manual' \
		'[board.lines.door]' 'line = port0/bit0' 'edge = both' \
		'[board.lines.lamp]' 'line = port1/bit7' 'initial = on'
	BOARDFS=$RELEASED start_daemon
	cd "$B" || return
	echo out 0x25 >port1/direction
	echo 0x0f >port1/safe
	echo bit1 1s >port1/pulse
	echo 2s >watchdog
	echo 0x31 >sim/port0/value
	echo 0x3c >port0/watch
	echo +port0 >irq/enable
	echo 2 >counter0/mode
	echo 5000 >counter0/count
	echo port1/bit5 port0/bit7 >sim/wires
	if [ -d aout0 ]; then
		echo 1.5 >aout0/voltage
		echo 0.5 >aout0/safe
		echo 2 >sim/ain3
		echo 3 0.1 >ain3/above
		echo 2-5 >adc/channels
	fi
	advance 3ms
	survey >"$T/before"
	kill_daemon
	[ "$(format_of)" = '1 1' ]
}

survey() (
	cd "$B" || exit
	shopt -s nullglob
	grep '' port*/{direction,pull} port[01]/value port0/watch port1/safe watchdog irq/enable \
		counter0/{mode,clock} sim/{wires,clock} sim/port*/value aout*/{voltage,safe} ain[3]/above \
		ad[c]/{channels,rate} sim/a*t[0-9] sim/ain*
	pin_history port1_bit1
)

format_of() {
	for file in "$T"/state/*.{state,sim}; do od -An -tu4 -j8 -N4 "$file"; done | xargs
}

took_over() {
	start_daemon
	has "$B/info" ^start=adopted$
	survey | diff "$T/before" -
	[ "$(format_of)" = '2 2' ]
}

@test "every model is adopted whole, with its pulse and its watchdog still running" {
	for model in dio4806 dm5806 dm6806 onyx-mm 104-dio-48s 104-dio-24s diamond-mm diamond-mm-na; do
		run_released $model
		took_over
		advance 990ms
		is "$B/sim/port1/bit1" 1
		advance 10ms
		is "$B/sim/port1/value" 37
		advance 1s
		is "$B/sim/port1/value" 15
		stop_daemon
	done
}

@test "a kill at any step of the migration leaves files that open whole" {
	run_released diamond-mm
	cp -a state released
	paths=()
	for file in "$T"/state/*.{state,sim}; do paths+=(-P "$file" -P "$file.new"); done
	kills=0
	for call in unlink openat fallocate mmap close rename; do
		for ((nth = 1; ; nth++)); do
			rm -r state
			cp -a released state
			# LeakSanitizer cannot work under strace.
			# shellcheck disable=SC2016
			! ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 strace -qqf -o calls "${paths[@]}" -e inject=$call:signal=KILL:when=$nth \
				sh -c '"$BOARDFS" mount mountpoints.ini && "$BOARDFS" unmount mountpoints.ini' 2>/dev/null 3>&- || break
			kills=$((kills + 1))
			took_over
			stop_daemon
		done
	done
	((kills >= 12))
}
