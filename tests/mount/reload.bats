#!/usr/bin/env bats
# boardfs reload.
# shellcheck disable=SC2016,SC2030,SC2031

load helper
load boards
load keeper

errno_text() { [ "$1" = ENODEV ] && echo 'No such device'; }

SECOND=('[second]' 'mount = second' 'model = onyx-mm' 'bus = sim' 'port1/direction = out 9' 'port1/safe = 0' 'on_exit = safe')

moves_only_what_changed() {
	mount_any "$1" 'port1/direction = out' 'port1/bit0 = 0' 'port1/bit1 = 0' 'port1/safe = 0' 'on_exit = safe'
	echo 0x82 >port1/value
	echo bit2 10ms >port1/pulse
	changes=$(pin_changes)
	old=$(worker)
	run -0 reload
	[ -z "$output" ]
	[ "$(key info worker)" != "$old" ]
	has info "^pid=$DAEMON$"
	[ "$(pin_changes)" = "$changes" ]
	edit 's|bit0 = 0|bit0 = 1|'
	reload
	is sim/port1/value $((0x87))
	advance 10ms
	is sim/port1/value $((0x83))
	no_event
}
@test "only changed settings move a pin; a pulse runs on, and on_exit does not fire" { on_every_board moves_only_what_changed; }

@test "lines come and go, and a descriptor never leads to another file" {
	mount_board dio4806 '[board.lines.pump]' 'line = port1/bit0' 'initial = off' '[board.lines.fan]' 'line = port1/bit1' 'initial = off'
	exec 5<>lines/pump 6>lines/fan
	edit 's/lines.pump/lines.horn/'
	reload
	[ "$(echo lines/*)" = 'lines/fan lines/horn' ]
	[ ! -e lines/pump ]
	fails_with ENODEV sh -c '/bin/echo 1 >&5'
	fails_with ENODEV sh -c 'cat <&5'
	echo on >&6
	edit 's/lines.horn/lines.pump/'
	reload
	fails_with ENODEV sh -c '/bin/echo 1 >&5'
	[ $(($(<sim/port1/value) & 3)) -eq 2 ]
	echo on >lines/pump
	[ $(($(<sim/port1/value) & 3)) -eq 3 ]
	exec 5>&- 6>&-
}

@test "changed permissions hold at once, and other files keep their chmod" {
	mount_board dio4806
	chmod 604 port1/value port2/value
	append '[board.access]' "port2 = $(id -gn) 0440"
	reload
	[ "$(stat -c %a port1/value port2/value port2/bit0 | xargs)" = '604 440 440' ]
}

@test "boards come and go, and one that goes holds its outputs in spite of on_exit" {
	mount_board dio4806 'port1/direction = out 5'
	append "${SECOND[@]}"
	reload
	is "$T/second/sim/port1/value" 9
	exec 5<"$T/second/model"
	spawn cat "$T/second/irq/events" 2>"$T/err"
	wait_for is_blocked $!
	edit '/second/,$d'
	reload
	run ! grep -q "$T/second" /proc/mounts
	wait $! && fail "the reader took the removal for the end of the file"
	has "$T/err" 'No such device'
	kill_worker
	fails_with ENODEV sh -c 'cat <&5'
	append "${SECOND[@]}"
	reload
	is "$T/second/sim/port1/value" 9
	has "$T/log" 'second: removed from .*does not apply on_exit'
	fails_with ENODEV sh -c 'cat <&5'
	exec 5<&-
	is sim/port1/value 5
}

# remove_and_add_second FILE VALUE: with that written first.
remove_and_add_second() {
	echo "$2" >"$T/second/$1"
	edit '/second/,$d'
	reload
	append "${SECOND[@]}"
	reload
}

@test "a board that goes leaves no pulse on, and no watchdog unfed" {
	mount_board dio4806 "${SECOND[@]}"
	remove_and_add_second port1/pulse 'bit1 1h'
	is "$T/second/sim/port1/value" 9
	remove_and_add_second watchdog 1h
	is "$T/second/sim/port1/value" 0
}

@test "another model can take over a mount point, and every mount point can change" {
	mount_board dio4806
	exec 5<model
	edit s/dio4806/onyx-mm/
	reload
	is model onyx-mm
	fails_with ENODEV sh -c 'cat <&5'
	exec 5<&-
	cd "$T"
	edit 's/mount = board/mount = moved/'
	reload
	is moved/model onyx-mm
	[ ! -e board/model ]
}

@test "a new event_buffer keeps the newest records, and the counts" {
	mount_board dio4806 'irq/enable = port0'
	for _ in {1..20}; do put sim/port0/bit0 $'0\n1'; done
	newest=$(tail -n3 irq/events)
	append 'event_buffer = 1KiB'
	reload
	[ "$(tail -n3 irq/events)" = "$newest" ]
	has <(head -n1 irq/events) 'source=overflow lost=[23][0-9]$'
	echo 0 >sim/port0/bit0
	has <(tail -n1 irq/events) '^seq=41 '
	has irq/counts ^port0=41$
}

# refuses PATTERN: and then puts the file back.
refuses() {
	local before
	before=$(key "$B/info" worker; pin_changes; grep "$T" /proc/mounts)
	run -1 reload
	[[ $output == *"$1"* ]] || fail "$output"
	[ "$(key "$B/info" worker; pin_changes; grep "$T" /proc/mounts)" = "$before" ]
	cp "$T/good.ini" "$T/mountpoints.ini"
}

@test "a file that is wrong, or that the running board refuses, changes nothing" {
	mount_board dio4806 'port1/direction = out' 'port1/value = 1' 'port3/direction = out' 'port3/value = 1' \
		'counter0/clock = external' "${SECOND[@]}"
	cp "$T/mountpoints.ini" "$T/good.ini"
	edit 's/port3.value = 1/port3\/valve = 1/'
	refuses "mountpoints.ini:11: unknown key 'port3/valve'"
	echo in >port3/direction
	edit 's/value = 1/value = 2/; /second/,$d'
	refuses 'mountpoints.ini:11: port3/value'
	touch "$T/file"
	append '[third]' 'mount = third' 'model = dio4806' 'bus = sim' '[fourth]' 'mount = file/x' 'model = dio4806' 'bus = sim'
	refuses '[fourth]: cannot create'
	edit 's/mount = second/mount = second\/inner/'
	refuses 'reload of its own'
	edit 's/= state/= elsewhere/'
	refuses 'none of its boards is mounted'
	# The next worker has the old configuration, whatever the file says by then.
	echo nonsense >"$T/mountpoints.ini"
	kill_worker
	is sim/port1/value 1
	is "$T/second/sim/port1/value" 9
	cp "$T/good.ini" "$T/mountpoints.ini"
}

@test "a new board that does not answer leaves the old configuration serving" {
	mount_board dio4806 'port1/direction = out' 'port1/value = 1' "${SECOND[@]}"
	echo unplugged >"$T/second/sim/fault"
	edit '/second/,$d'
	reload
	exec 5>port1/bit1
	edit 's/value = 1/value = 4/'
	append "${SECOND[@]}"
	run -1 reload
	[[ $output == *'[second]: nothing answers'*'old configuration stays' ]]
	run ! grep -q "$T/second" /proc/mounts
	echo 1 >&5
	exec 5>&-
	is sim/port1/value 3
}

# install_program SCRIPT: puts a script in the place of the running program. It calls that $REAL.
install_program() {
	printf '#!/bin/sh\nREAL=%s\n%s\n' "$BOARDFS" "$1" >"$T/new"
	chmod +x "$T/new"
	mv "$T/new" "$T/boardfs"
}

mount_installed() {
	cp "$BOARDFS" "$T/boardfs"
	BOARDFS=$T/boardfs mount_board dio4806 'port1/direction = out 5' 'port1/safe = 0' 'on_exit = safe'
}

@test "keeper and worker become the installed program, unless that does not run" {
	mount_installed
	exec 5>port1/bit1
	install_program 'echo "unknown option" >&2; exit 2'
	run -1 reload
	[[ $output == *'nothing has changed' ]]
	cp "$BOARDFS" "$T/new"
	mv "$T/new" "$T/boardfs"
	reload
	[ "$(readlink "/proc/$DAEMON/exe" "/proc/$(worker)/exe" | uniq)" = "$T/boardfs" ]
	echo 1 >&5
	exec 5>&-
	is sim/port1/value 7
}

@test "a program with another hand-over format restarts, says so, and moves no pin" {
	mount_installed
	echo bit1 1h >port1/pulse
	changes=$(pin_changes)
	cd "$T"
	install_program '[ -z "$BOARDFS_KEEPER" ] || BOARDFS_KEEPER=9$BOARDFS_KEEPER; exec "$REAL" "$@"'
	run -0 reload
	[[ $output == *'so it is restarting'* ]]
	has "$B/info" "^pid=$DAEMON$"
	is "$B/sim/port1/value" 7
	[ "$(pin_changes)" = "$changes" ]
}

@test "reloads in the background, several at once, leak no descriptor" {
	board_ini dio4806
	run -1 reload
	[[ $output == *'none of its boards is mounted'* ]]
	"$BOARDFS" mount mountpoints.ini 3>&-
	reload
	keeper=$(key "$B/info" pid)
	descriptors() { find "/proc/$keeper/fd" -mindepth 1 | wc -l; }
	before=$(descriptors)
	for _ in 1 2 3 4; do spawn reload; done
	for pid in "${SPAWNED[@]}"; do wait "$pid"; done
	has "$B/info" ^restarts=5$
	no_more() { [ "$(descriptors)" -le "$before" ]; }
	wait_for no_more
}
