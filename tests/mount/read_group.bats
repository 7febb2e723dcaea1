#!/usr/bin/env bats
# read_group, and irq/history. The ids are numbers that need no accounts.
# shellcheck disable=SC2016 # the users' shells expand their own scripts

load helper

DIO=60001 OPERATORS=60002 LAB=60003
PUMP=('port0/pull = down' '[board.lines.pump]' 'line = port0/bit3' 'initial = off' 'edge = both')
GROUPS_KEYS=("group = $DIO" "read_group = $OPERATORS")

setup() {
	need_root
	common_setup
}

# Each has these groups only as supplementary ones.
operator() { setpriv --reuid 61001 --regid 61001 --groups $OPERATORS "$@"; }
engineer() { setpriv --reuid 61002 --regid 61002 --groups $DIO,$OPERATORS "$@"; }
stranger() { setpriv --reuid 61003 --regid 61003 --groups $LAB "$@"; }

reload_with() {
	board_ini dio4806 "$@"
	"$BOARDFS" reload "$T/mountpoints.ini"
}

# toggle COUNT: switches the pump that many times.
toggle() {
	local i
	for ((i = 0; i < $1; i++)); do echo toggle >lines/pump; done
}

@test "history gives the kept records and ends, and takes none" {
	mount_board dio4806 "${PUMP[@]}"
	toggle 2
	next_event 'source=pump value=1 uid=0'
	for reader in cat 'busybox cat' 'grep source' 'busybox grep source' 'tail -n 9' 'busybox tail -n 9'; do
		# shellcheck disable=SC2086
		[ "$(timeout 30 $reader irq/history | cut -d' ' -f1,3 | xargs)" = \
			'seq=0 source=start seq=1 source=pump seq=2 source=pump' ]
	done
	next_event 'source=pump value=0 uid=0'
	no_event
}

@test "history counts the records that are gone, and leaves lost alone" {
	mount_board dio4806 'event_buffer = 1024' "${PUMP[@]}"
	toggle 100
	for reader in cat 'busybox cat' 'grep ^'; do
		# shellcheck disable=SC2086
		mapfile -t records < <($reader irq/history)
		[[ ${records[0]} =~ ^seq=0\ .*\ source=overflow\ lost=([0-9]+)$ ]]
		[ $((BASH_REMATCH[1] + ${#records[@]} - 1)) -eq 101 ]
		[[ ${#records[@]} -gt 15 && ${records[-1]} == 'seq=100 '* ]]
	done
	[[ $(tail -n1 irq/history) == 'seq=100 '* ]]
	python3 -c '
import os
fd = os.open("irq/history", os.O_RDONLY)
os.read(fd, 200)
os.lseek(fd, 0, os.SEEK_END)
os.write(os.open("lines/pump", os.O_WRONLY), b"toggle")
assert os.read(fd, 200).startswith(b"seq=101 ")'
	has irq/counts '^lost=0$'
}

@test "tail -f and inotify follow history, across a new worker" {
	mount_board dio4806 "${GROUPS_KEYS[@]}" "${PUMP[@]}"
	spawn setpriv --reuid 61001 --regid 61001 --groups $OPERATORS tail -s 0.05 -f irq/history >"$T/tail"
	spawn inotifywait -e modify irq/history >"$T/out" 2>"$T/err"
	wait_for has "$T/tail" source=start
	wait_for has "$T/err" established
	toggle 1
	wait_for has "$T/out" MODIFY
	kill -9 "$(worker)"
	toggle 1
	wait_for has "$T/tail" '^seq=2 '
	[ "$(cut -d' ' -f1 "$T/tail" | xargs)" = 'seq=0 seq=1 seq=2' ]
	next_event 'source=pump value=1 uid=0'
}

@test "the group reads every file that has no side effect, and writes none" {
	for model in dio4806 diamond-mm; do
		mount_board $model "$(model_keys $model)" "${GROUPS_KEYS[@]}" 'gpio_base = 0'
		echo 0 >gpio/export
		[ -z "$(operator find . -type f -writable)" ]
		[ -z "$(stranger find . -type f -readable)" ]
		diff <(engineer find . -type f -readable | grep -Ev '^./(irq/events|adc/stream|measure/.*)$') \
			<(operator find . -type f -readable)
		operator cat status port0/value metrics/board.prom gpio/gpio0/value >/dev/null
		fails_with EACCES operator cat irq/events
		fails_with EACCES operator sh -c 'echo 1s >watchdog'
		engineer sh -c 'echo off >watchdog'
		stop_daemon
	done
}

@test "with a mode for the owner alone, the board's group gains nothing" {
	mount_board dio4806 "${GROUPS_KEYS[@]}" 'mode = 0600'
	[ "$(operator cat model)" = dio4806 ]
	fails_with EACCES setpriv --reuid 61002 --regid $DIO --clear-groups cat model
}

@test "the group can wait and watch" {
	mount_board dio4806 "${GROUPS_KEYS[@]}" "${PUMP[@]}"
	cp "$BOARDFS" "$T/boardfs"
	spawn operator timeout 30 "$T/boardfs" wait lines/pump 1
	toggle 1
	wait "${SPAWNED[0]}"
	run -0 operator "$T/boardfs" watch "$B"
	[[ $output == *'pump value=1'* && $output != *denied* ]]
	next_event 'source=pump value=1 uid=0'
}

@test "a line's own group or mode hides it, in status and the metrics too" {
	for key in "group = $DIO" "group = $LAB" 'mode = 0640'; do
		mount_board dio4806 "${GROUPS_KEYS[@]}" "${PUMP[@]}" "$key"
		fails_with EACCES operator cat lines/pump
		operator grep -qx lines/pump=denied status
		run -1 operator grep 'line="pump"' metrics/board.prom
		has metrics/board.prom 'line="pump"'
		stop_daemon
	done
}

@test "an access rule or a chmod hides a file, and a rule for the events covers the history" {
	mount_board dio4806 "${GROUPS_KEYS[@]}" '[board.access]' "irq/events = $LAB 0440"
	fails_with EACCES operator cat irq/history
	stranger grep -q source=start irq/history
	operator cat model
	chmod 400 model
	fails_with EACCES operator cat model
	kill -9 "$(worker)"
	fails_with EACCES operator cat model
}

@test "the group takes no byte from a strobed port, even through a file that was open before" {
	mount_board dm5806 "${GROUPS_KEYS[@]}" 'buffer_bypass = yes'
	mkfifo -m 666 "$T/go"
	spawn operator sh -c 'exec <port0/value; echo open; read -r _ <"$1"; cat' - "$T/go" >"$T/out" 2>&1
	wait_for has "$T/out" open
	echo strobed >port0/mode
	kill -9 "$(worker)"
	echo >"$T/go"
	wait_for has "$T/out" 'Permission denied'
	fails_with EACCES operator cat port0/value
	operator grep -q 'strobed port' last_error
	engineer cat port0/value
}

@test "a reload changes, removes and restores the group, and a new worker keeps it" {
	mount_board dio4806 "${GROUPS_KEYS[@]}"
	operator cat model
	fails_with EACCES stranger cat model
	kill -9 "$(worker)"
	operator cat model port1/value
	reload_with "group = $DIO" "read_group = $LAB"
	fails_with EACCES operator cat model
	stranger cat model
	reload_with "group = $DIO"
	fails_with EACCES stranger cat model
	reload_with "${GROUPS_KEYS[@]}"
	operator cat model
}

@test "a reload cannot add the group to a mount that was made without one, and says so" {
	mount_board dio4806 "group = $DIO"
	run -1 reload_with "${GROUPS_KEYS[@]}"
	[[ $output == *'cannot add read_group'*'unmount and mount again'* ]]
	fails_with EACCES operator cat model
	is model dio4806
}

@test "the board's own group, or an unknown one, is refused" {
	board_ini dio4806 "group = $DIO" "read_group = $DIO"
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *"read_group: this is the board's own group"* ]]
	board_ini dio4806 'read_group = no-such-group'
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *read_group*no-such-group* ]]
}
