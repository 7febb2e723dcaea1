#!/usr/bin/env bats
# A reload or a stop while one board's bus fails or stalls.
# shellcheck disable=SC2016,SC2030,SC2031,SC2154

load helper
load keeper

HEATER=('sim/clock = manual' '[board.lines.heater]' 'line = port1/bit0' 'initial = off' 'max_on = 1s')
PUMP=('[other.lines.pump]' 'line = port0/bit0' 'safe = off')

# mount_two [KEY...]: the keys are for the chip.
mount_two() {
	mount_board dio4806 "${HEATER[@]}" \
		'[other]' 'mount = other' 'model = gpiochip' 'bus = sim' 'use = 0-7' 'port0/direction = out 0' "$@" "${PUMP[@]}"
	O=$T/other
	cp "$T/mountpoints.ini" "$T/good.ini"
	echo on >lines/heater
	echo on >"$O/lines/pump"
}

heater_is_guarded() {
	timeout 5 cat "$B/health"
	is "$B/sim/port1/bit0" 1
	advance 1s
	is "$B/sim/port1/bit0" 0
}

reads() { [ "$(cat "$1" 2>/dev/null)" = "$2" ]; }

@test "a line that is removed from a stalled chip holds up no other board, and goes off afterwards" {
	mount_two
	echo stalled 60s >"$O/sim/fault"
	edit '/other.lines.pump/,$d'
	run -1 timeout 10 "$BOARDFS" reload "$T/mountpoints.ini"
	[[ $output == *'[other] does not answer'*'not safe yet'*'configuration is in use'* ]]
	heater_is_guarded
	is "$O/health" missing
	echo none >"$O/sim/fault"
	wait_for reads "$O/sim/port0/bit0" 0
	wait_for reads "$O/health" ok
}

@test "a stalled chip that is removed holds up no other board, and is made safe when it answers" {
	mount_two
	echo stalled 2s >"$O/sim/fault"
	edit '/^.other]/,$d'
	run -1 reload
	[[ $output == *'[other] does not answer'*'keeps trying'* ]]
	heater_is_guarded
	# The next worker goes on with it.
	kill_worker
	wait_for has "$T/log" 'other: removed from'
	rm "$(grep -l gpiochip "$T"/state/*.state)"
	cp "$T/good.ini" "$T/mountpoints.ini"
	edit '/^port0.direction/d'
	reload
	is "$O/sim/port0/bit0" 0
	echo none >"$O/sim/fault"
}

@test "a stalled chip refuses a change that needs its bus, and nothing changes" {
	mount_two
	old=$(worker)
	echo stalled 60s >"$O/sim/fault"
	for change in 's/use = 0-7/use = 0-15/' 's/out 0/out 2/'; do
		cp "$T/good.ini" "$T/mountpoints.ini"
		edit "$change"
		run -1 timeout 10 "$BOARDFS" reload "$T/mountpoints.ini"
		[[ $output == *'[other] does not answer'*'old configuration stays' ]]
	done
	heater_is_guarded
	echo none >"$O/sim/fault"
	wait_for reads "$O/health" ok
	[ "$(key info worker)" = "$old" ]
	is "$O/sim/port0/value" 1
	reload
}

@test "a chip that has failed unseen refuses a new initial value, and no other board changes" {
	mount_two 'verify = no'
	echo off >lines/heater
	echo failing >"$O/sim/fault"
	edit 's/initial = off/initial = on/'
	append 'initial = off'
	before=$(key info worker; pin_changes)
	run -1 reload
	[[ $output == *'old configuration stays' ]]
	[ "$(key info worker; pin_changes)" = "$before" ]
	echo none >"$O/sim/fault"
}

@test "a failing board that is removed is reported and tried again, until the next reload" {
	for model in gpiochip dio4806; do
		mount_board dio4806 "${HEATER[@]}" '[other]' 'mount = other' "model = $model" 'bus = sim' \
			"$(model_keys $model)" 'port0/direction = out 0' "${PUMP[@]}"
		cp "$T/mountpoints.ini" "$T/good.ini"
		echo on >"$T/other/lines/pump"
		echo failing >"$T/other/sim/fault"
		edit '/^.other]/,$d'
		run -1 reload
		[[ $output == *'[other] has not confirmed its outputs; boardfs keeps trying'* ]]
		kill_worker
		is health ok
		run ! grep 'other: removed from' "$T/log"
		cp "$T/good.ini" "$T/mountpoints.ini"
		reload
		echo none >"$T/other/sim/fault"
		wait_for reads "$T/other/sim/port0/bit0" 0
		stop_daemon
		rm -r state
	done
}

@test "a second reload drops an unplugged board for good, and the log says so" {
	mount_two
	echo unplugged >"$O/sim/fault"
	edit '/^.other]/,$d'
	run -1 reload
	run ! grep -q "$O" /proc/mounts
	run -0 reload
	wait_for has "$T/log" 'stay unconfirmed'
	heater_is_guarded
	cd "$T"
	"$BOARDFS" unmount mountpoints.ini
}

@test "another board takes the place of a chip only once that chip's outputs are safe" {
	mount_two
	edit 's/gpiochip/onyx-mm/; /^use/d'
	run -1 reload
	[[ $output == *'reload of its own'* ]]
	echo off >"$O/lines/pump"
	reload
	is "$O/model" onyx-mm
}

@test "unmount fails if on_exit could not make the outputs safe" {
	for name in mountpoints.ini other; do
		mount_two 'on_exit = safe'
		echo failing >"$O/sim/fault"
		cd "$T"
		run -1 "$BOARDFS" unmount $name
		[[ $output == *'could not confirm that the outputs of [other] are safe'* ]]
		run ! grep -q "$T" /proc/mounts
		wait "$DAEMON"
		DAEMON=
		rm -r state
	done
}

@test "a stop makes the other boards safe at once, and gives up on a stalled chip" {
	mount_two 'on_exit = safe'
	echo stalled 60s >"$O/sim/fault"
	cd "$T"
	spawn timeout 25 "$BOARDFS" unmount mountpoints.ini 2>said
	wait_for has log '^boardfs: board: the lines with requires or max_on were switched off$'
	run ! grep 'may not be safe' log
	status=0 && wait $! || status=$?
	[ "$status" -eq 1 ]
	is said 'mountpoints.ini: boardfs has stopped, but could not confirm that the outputs of [other] are safe; see its log'
	run ! grep -q "$T" /proc/mounts
	wait "$DAEMON" && fail 'the keeper ended with status 0'
	DAEMON=
	run ! grep 'boardfs: boardfs' log
}

@test "a stop does not wait for a reload that a stalled call holds up" {
	mount_two
	echo stalled 60s >"$O/sim/fault"
	spawn cat "$O/port0/value" &>/dev/null
	wait_for reads "$O/health" missing
	spawn reload 2>/dev/null
	has_successor() { [ "$(worker | wc -l)" -eq 2 ]; }
	wait_for has_successor
	cd "$T"
	kill "$DAEMON"
	wait_for has log '^boardfs: board: the lines with requires or max_on were switched off$'
	is_blocked "${SPAWNED[0]}"
	wait "$DAEMON" || true
	DAEMON=
}

@test "a mount that takes over from an orphan guards the other boards while a chip stalls" {
	mount_board dio4806 "${HEATER[@]:1}" '[other]' 'mount = other' 'model = gpiochip' 'bus = sim' 'use = 0-7'
	edit 's/max_on = 1s/max_on = 1h/'
	reload
	echo stalled 60s >"$T/other/sim/fault"
	echo on >lines/heater
	echo 3s >watchdog
	kill_keeper
	"$BOARDFS" mount -f mountpoints.ini >log2 2>&1 3>&- &
	DAEMON=$!
	wait_for has log2 'board: the watchdog expired' 2>/dev/null
	kill_daemon
}

@test "a worker that has given up root makes moved lines and removed chips safe too" {
	need_root
	PROCESS_KEYS='user = nobody' mount_two
	edit 's|port0/bit0|port0/bit5|'
	run -0 reload
	is "$O/sim/port0/value" 0
	echo on >"$O/lines/pump"
	edit '/^.other]/,$d'
	run -0 reload
	[[ $output == *'pump was moved or removed, so its old output was switched off' ]]
}
