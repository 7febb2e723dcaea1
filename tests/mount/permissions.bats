#!/usr/bin/env bats
# Who may do what, and what the daemon itself may do. The ids are numbers that need no accounts.

load helper

DIO=60001 OPERATORS=60002 LAB=60003
ANN=61001 BOB=61002

setup() {
	need_root
	common_setup
}

# as UID GROUP COMMAND...
as() {
	local uid=$1 group=$2
	shift 2
	setpriv --reuid "$uid" --regid "$uid" --groups "$group" "$@"
}

# writes UID GROUP FILE VALUE
writes() {
	# shellcheck disable=SC2016
	as "$1" "$2" bash -c 'echo "$2" >"$1"' - "$3" "$4"
}

# Runs a script as the ordinary user nobody, with a /dev/fuse and /etc/fuse.conf of the test's own.
as_ordinary_user() {
	cp "$BOARDFS" "$T/boardfs"
	mkdir "$T/dev"
	printf '%s\n' "$1" >"$T/fuse.conf"
	chown nobody "$T"
	# shellcheck disable=SC2016
	unshare -m sh -ec 'mount -t tmpfs none dev; mknod -m 666 dev/fuse c 10 229
		mount --bind dev/fuse /dev/fuse; mount --bind fuse.conf /etc/fuse.conf
		nobody() { setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }
		trap "nobody ./boardfs unmount mountpoints.ini 2>/dev/null || true" EXIT
		eval "$1"' - "$2" 3>&-
}

@test "the group may use the board, and others get nothing" {
	mount_board dio4806 "group = $DIO" 'port1/direction = out'
	writes $ANN $DIO port1/value 7
	[ "$(as $ANN $DIO cat port1/value)" = 7 ]
	before=$(accesses)
	fails_with EACCES writes $BOB $LAB port1/value 9
	[ -z "$(as $BOB $LAB find . -type f \( -readable -o -writable \))" ]
	[ "$(accesses)" = "$before" ]
	as $BOB $LAB ls port1 >/dev/null
	is port1/value 7
}

@test "owner and mode" {
	mount_board dio4806 "owner = $ANN" "group = $DIO" 'mode = 0644' 'port1/direction = out'
	writes $ANN $LAB port1/value 7
	fails_with EACCES writes $BOB $DIO port1/value 9
	[ "$(as $BOB $LAB cat port1/value)" = 7 ]
}

@test "last_error belongs to the user who reads it" {
	mount_board dio4806 "group = $DIO"
	fails_with EPERM writes $ANN $DIO port3/bit0 1
	fails_with EINVAL writes $BOB $DIO counter0/mode fast
	[[ $(as $ANN $DIO cat last_error) == 'port3/bit0: '* ]]
	[[ $(as $BOB $DIO cat last_error) == 'counter0/mode: '* ]]
	is last_error none
}

@test "access to a line gives access to that line only" {
	mount_board dio4806 "group = $DIO" '[board.lines.pump]' 'line = port0/bit3' 'initial = off' "group = $OPERATORS"
	writes $ANN $OPERATORS lines/pump on
	is sim/port0/bit3 1
	[ "$(as $ANN $OPERATORS find . -type f \( -readable -o -writable \))" = ./lines/pump ]
	fails_with EACCES writes $BOB $DIO lines/pump off
}

@test "a folder's rule covers what is in it, and the last match wins" {
	mount_board dio4806 "group = $DIO" '[board.access]' "counter* = $LAB 0660" "counter2/mode = $OPERATORS 0640"
	writes $ANN $LAB counter0/mode 2
	fails_with EACCES writes $ANN $DIO counter0/mode 3
	fails_with EACCES writes $ANN $LAB counter2/mode 2
	fails_with EACCES writes $ANN $OPERATORS counter2/mode 2
	[ "$(as $ANN $OPERATORS cat counter2/mode)" = none ]
	[ "$(stat -c %g sim/counter0/gate)" = $DIO ]
}

@test "rules are in force from the first instant of the mount" {
	board_ini dio4806 'mode = 0666' 'port1/direction = out' '[board.access]' "port1 = $LAB 0660"
	spawn as $BOB $DIO sh -c 'until cat board/model; do echo 1 >board/port1/value; done; echo 1 >board/port1/value' >/dev/null 2>&1
	start_daemon
	wait "${SPAWNED[0]}" || true
	[ "$(pin_history port1_bit0)" = 10 ]
}

@test "check warns when a wider file bypasses a narrower rule" {
	pump=('[board.lines.pump]' 'line = port0/bit3' "group = $OPERATORS")
	board_ini dio4806 "group = $DIO" "${pump[@]}"
	run "$BOARDFS" check mountpoints.ini
	[[ $status -eq 0 && $output == *'mountpoints.ini:9: warning: users who may not write lines/pump '*' through ports;'* ]]
	board_ini dio4806 "group = $DIO" '[board.access]' "port0/bit3 = $LAB 0660" "ports = $LAB 0660"
	run "$BOARDFS" check mountpoints.ini
	[[ $output == *'warning: users who may not write port0/bit3 '*' through port0/value;'* ]]
	board_ini dio4806 "group = $DIO" "${pump[@]}" '[board.access]' "port0 = $DIO 0640" "ports = $DIO 0640"
	run "$BOARDFS" check mountpoints.ini
	[[ $status -eq 0 && $output != *warning* ]]
	board_ini dio4806 "${pump[@]}"
	run "$BOARDFS" check mountpoints.ini
	[[ $status -eq 0 && $output != *warning* ]]
	board_ini dio4806 'mode = 0666' "${pump[@]}" 'mode = 0660'
	run "$BOARDFS" check mountpoints.ini
	[[ $output == *'warning: users who may not write lines/pump '* ]]
}

@test "the owner's chmod and chgrp really work, and nobody else's do" {
	mount_board dio4806 "owner = $ANN" 'port1/direction = out'
	fails_with EACCES writes $BOB $LAB port1/bit0 1
	as $ANN $LAB chgrp $LAB port1/bit0
	writes $BOB $LAB port1/bit0 1
	fails_with EPERM as $BOB $LAB chmod 666 port1/bit1
	as $ANN $LAB chmod 640 port1/bit0
	fails_with EACCES writes $BOB $LAB port1/bit0 0
	[ "$(stat -c '%a %u %g' port1/bit0)" = "640 $ANN $LAB" ]
	fails_with EPERM chmod 4660 port1/bit0
}

@test "an ordinary user gets a private mount" {
	board_ini dio4806 'port1/direction = out'
	run as_ordinary_user '#user_allow_other' 'nobody ./boardfs mount mountpoints.ini
		nobody cat board/port1/value; cat board/model || echo private
		nobody ./boardfs unmount mountpoints.ini; ls board | wc -l'
	[ "$status" -eq 0 ]
	[[ ${lines[0]} == 0 && ${lines[2]} == private && ${lines[3]} == 0 ]]
}

@test "an ordinary user who asks for a group needs user_allow_other, and is told so" {
	board_ini dio4806 "group = $DIO"
	run as_ordinary_user '' 'nobody ./boardfs mount mountpoints.ini'
	[[ $status -eq 1 && $output == *user_allow_other* ]]
	rmdir dev
	run as_ordinary_user user_allow_other "nobody ./boardfs mount mountpoints.ini
		setpriv --reuid $ANN --regid $DIO --clear-groups cat board/model"
	[ "$output" = dio4806 ]
}

@test "an ordinary user's dead mount is cleared" {
	board_ini dio4806 'port1/direction = out'
	# shellcheck disable=SC2016
	run as_ordinary_user '' 'nobody ./boardfs mount mountpoints.ini; nobody sh -c "echo 9 >board/port1/value"
		kill -9 $(nobody sed -n s/^pid=//p board/info)
		nobody ./boardfs mount mountpoints.ini; nobody cat board/port1/value'
	[ "$output" = 9 ]
}

@test "an ordinary user's mount outlasts its worker, and can be reloaded" {
	board_ini dio4806 'port1/direction = out'
	cat >script <<'END'
./boardfs mount mountpoints.ini
exec 5>board/port1/toggle
kill -9 "$(sed -n s/^worker=//p board/info)"
echo 1 >&5
sed 's/board]/second]/; s/= board$/= second/' mountpoints.ini | tail -n +3 | cat mountpoints.ini - >more.ini
./boardfs reload more.ini
cat second/model
./boardfs reload mountpoints.ini
cat board/sim/port1/value
grep -c "$PWD/second" /proc/mounts || true
./boardfs unmount mountpoints.ini
END
	run -0 as_ordinary_user '' 'nobody sh -e script'
	[ "${lines[*]}" = 'dio4806 1 0' ]
}

@test "with user, the worker keeps no privilege, works, and unmounts cleanly" {
	# LeakSanitizer cannot inspect a process that has changed its ids.
	ASAN_OPTIONS+=:detect_leaks=0
	PROCESS_KEYS='user = nobody' mount_board dio4806 'port1/direction = out' 'irq/enable = port0'
	kill -9 "$(worker)"
	"$BOARDFS" reload "$T/mountpoints.ini"
	has "/proc/$(worker)/status" '^Uid:(.65534){4}$'
	has "/proc/$(worker)/status" '^Gid:(.65534){4}$'
	has "/proc/$(worker)/status" '^Groups:.65534 ?$'
	has "/proc/$(worker)/status" '^NoNewPrivs:.1$'
	[ "$(grep -Ec '^Cap(Inh|Prm|Eff|Bnd|Amb):.0+$' "/proc/$(worker)/status")" -eq 5 ]
	echo 7 >port1/value
	spawn inotifywait -e modify irq/events >"$T/out" 2>"$T/err"
	wait_for grep -q established "$T/err"
	echo 0 >sim/port0/bit0
	wait_for grep -q MODIFY "$T/out"
	stop_daemon
	run ! grep -q "$B" /proc/mounts
	run ! grep -q fusermount "$T/log"
	start_daemon
	is "$B/port1/value" 7
}

@test "changes are logged with uid and pid, on request" {
	mount_board dio4806 "group = $DIO" 'log_changes = yes'
	writes $ANN $DIO port1/direction out
	# shellcheck disable=SC2016
	pid=$(as $BOB $DIO sh -c 'echo 5 >port1/value; echo $$')
	echo down >port2/pull
	wait_for has "$T/log" "uid=$ANN pid=[0-9]+ port1/direction: out$"
	wait_for has "$T/log" "uid=$BOB pid=$pid port1/value: 5$"
	wait_for has "$T/log" 'uid=0 pid=[0-9]+ port2/pull: down$'
}

@test "refusals are logged at a bounded rate, and changes not at all by default" {
	mount_board dio4806
	echo out >port1/direction
	start=$SECONDS
	for _ in $(seq 2000); do { echo 1 >port3/bit0; } 2>/dev/null || true; done
	logged=$(grep -c 'refused uid=0 pid=[0-9]* port3/bit0' "$T/log")
	[ "$logged" -ge 1 ]
	[ "$logged" -le $((10 * (SECONDS - start + 2))) ]
	run ! grep -q 'port1/direction: out' "$T/log"
}

@test "one user's open files and readers are capped, and cannot starve another" {
	PROCESS_KEYS=$'max_handles = 4\nmax_readers = 2' mount_board dio4806 "group = $DIO"
	exec 5<irq/events 6<irq/events
	fails_with EMFILE tail -n1 irq/events
	has last_error max_readers
	exec 7<model 8<model
	fails_with EMFILE cat model
	[ "$(as $ANN $DIO cat model)" = dio4806 ]
	as $ANN $DIO tail -n1 irq/events | grep -q source=start
	exec 5<&- 6<&- 7<&- 8<&-
	wait_for is model dio4806
	has last_error max_handles
}
