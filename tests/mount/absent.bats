#!/usr/bin/env bats
# A board that cannot be opened fails alone, and is taken up when it can be.
# shellcheck disable=SC2016,SC2030,SC2031

load helper
load keeper

HEATER=('sim/clock = manual' '[board.lines.heater]' 'line = port1/bit0' 'initial = off' 'max_on = 1s')
CHIP=('[other]' 'mount = other' 'model = gpiochip' 'bus = sim' 'use = 0-7'
	'[other.lines.pump]' 'line = port0/bit0' 'initial = off' 'safe = off')

mount_two() {
	mount_board dio4806 "${HEATER[@]}" "${CHIP[@]}"
	O=$T/other
	echo on >lines/heater
	echo on >"$O/lines/pump"
}

heater_is_guarded() {
	is "$B/health" ok
	is "$B/sim/port1/bit0" 1
	advance 1s
	is "$B/sim/port1/bit0" 0
}

reads() { [ "$(cat "$1" 2>/dev/null)" = "$2" ]; }

board_records() { tail -n 20 "$O/irq/events" | sed -n 's/.*source=board state=//p' | xargs; }

other_state() { grep -l gpiochip "$T"/state/*.state; }

@test "an unplugged chip stops no other board at a reload or a new worker, and comes back by itself" {
	mount_two
	echo unplugged >"$O/sim/fault"
	for replace in reload kill_worker reload; do
		$replace
		is "$O/health" missing
		fails_with EIO cat "$O/lines/pump"
		has "$O/last_error" '^lines/pump: .+'
	done
	heater_is_guarded
	echo none >"$O/sim/fault"
	wait_for reads "$O/health" ok
	is "$O/lines/pump" 1
	[ "$(board_records)" = 'missing ok' ]
}

@test "a damaged state file stops no other board, and the log names the unguarded outputs" {
	mount_two
	file=$(other_state)
	cp "$file" "$T/good"
	truncate -s 100 "$file"
	kill_worker
	is "$O/health" missing
	fails_with EIO put "$O/lines/pump" off
	has "$O/last_error" 'is truncated'
	wait_for has "$T/log" 'other: .*these outputs are unguarded: pump$'
	heater_is_guarded
	reload
	is "$O/health" missing
	cat "$T/good" >"$file"
	wait_for reads "$O/health" ok
	is "$O/sim/port0/bit0" 1
	[ "$(board_records)" = 'missing ok' ]
}

@test "deleting a damaged state file starts that board cold" {
	mount_two
	file=$(other_state)
	truncate -s 100 "$file"
	kill_worker
	is "$O/health" missing
	rm "$file"
	wait_for reads "$O/health" ok
	is "$O/sim/port0/bit0" 0
	heater_is_guarded
}

restart() {
	stop_daemon
	start_daemon
}

@test "a deleted state file or state_dir is not missed by a new worker, a reload or the next mount" {
	for victim in state 'state/*.state'; do
		for action in kill_worker reload restart; do
			echo "$action without $victim"
			mount_two
			echo 1 >port1/bit3
			pins=$(pin_history port1_bit3)
			# shellcheck disable=SC2086
			rm -r "${T:?}"/$victim
			$action
			is "$O/health" ok
			is "$O/lines/pump" 1
			[ "$(pin_history port1_bit3)" = "$pins" ]
			# A stop ends what it can no longer guard.
			[ $action = restart ] || heater_is_guarded
			cd "$T"
			"$BOARDFS" unmount mountpoints.ini
			wait "$DAEMON"
			DAEMON=
			rm -r "$T/state"
		done
	done
}

@test "with a full state_dir, a reload that adds a board is refused, and the others run on" {
	need_root
	mkdir -m 700 state
	mount -t tmpfs -o size=8m,mode=700 tmpfs state
	mount_two
	umount_state() { stop_daemon; umount -l "$T/state"; }
	teardown() { umount_state; common_teardown; }
	run ! cp /dev/zero "$T/state/filler"
	before=$(ls "$T/state"; key info worker)
	append '[third]' 'mount = third' 'model = onyx-mm' 'bus = sim'
	run -1 reload
	[[ $output == *'[third]'*'No space left on device'* ]]
	[ "$(ls "$T/state"; key info worker)" = "$before" ]
	[ ! -e "$T/third" ]
	kill_worker
	is "$O/lines/pump" 1
	heater_is_guarded
}

@test "a first mount needs every board but an optional one, which starts when it appears" {
	mount_two
	echo unplugged >"$O/sim/fault"
	stop_daemon
	rm "$(other_state)"
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *'[other]'* ]]
	run ! grep -q "$T" /proc/mounts
	edit '/^use/a optional = yes'
	start_daemon
	wait_for has log 'other: gpiochip on .*, mounted without its board'
	is "$B/health" ok
	is "$O/health" missing
	fails_with EIO put "$O/lines/pump" on
	kill_worker
	reload
	is "$O/health" missing
	echo none >"$O/sim/fault"
	wait_for reads "$O/health" ok
	is "$O/lines/pump" 0
	is "$O/sim/port0/bit0" 0
	[ "$(board_records)" = 'missing ok' ]
}

@test "an optional chip that this machine lacks is mounted as missing" {
	board_ini dio4806 '[other]' 'mount = other' 'model = gpiochip' 'bus = gpio' 'chip = no-such-chip' 'use = 0-7' 'optional = yes'
	start_daemon
	is "$B/health" ok
	is other/health missing
	fails_with EIO cat other/port0/value
	has other/last_error no-such-chip
}

@test "the advice fits the fault: one damaged file, or a chip without address switches" {
	mount_two
	file=$(other_state)
	echo unplugged >"$O/sim/fault"
	stop_daemon
	truncate -s 100 "$file"
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *'delete that file to start this board afresh'* ]]
	rm "$file"
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *'plug the chip in'* && $output != *switches* ]]
}
