#!/usr/bin/env bats
# The daemon's log must never keep it from the board.

load helper

logged_board() { board_ini dio4806 'log_changes = yes' 'port1/direction = out' 'port1/safe = 0'; }

changes_once_more() {
	echo 1 >port1/bit1
	CHANGES=$((CHANGES + 1))
	grep -q 'port1/bit1: 1$' "$T/heard"
}

# Each write, the watchdog's expiry and the change that it makes, is either in the log or counted there.
all_accounted_for() {
	local total
	total=$(awk '/uid=.* port1\/bit|uid=.* watchdog:|watchdog expired|cause=watchdog/ { n++ } /messages were not logged/ { n += $2 } END { print n }' "$T/heard")
	[ "$total" -eq $((CHANGES + 3)) ]
}

# stall READER: stops the process that copies the log to $T/heard, and logs more than can queue.
stall() {
	wait_for grep -qs 'started cold' "$T/heard"
	kill -STOP "$1"
	cd "$B" || return
	CHANGES=3000
	# shellcheck disable=SC2016
	timeout 30 sh -c 'for _ in $(seq "$1"); do echo 1 >port1/bit0 || exit; done' - "$CHANGES"
	echo 10ms >watchdog
	next_event source=watchdog
	is sim/port1/value 0
	kill -CONT "$1"
	wait_for changes_once_more
	has "$T/heard" '[0-9]+ messages were not logged'
	wait_for all_accounted_for
}

@test "a standard error that nobody reads stops neither writes nor the watchdog" {
	logged_board
	mkfifo pipe
	spawn dd if=pipe of=heard bs=64k status=none
	reader=$!
	spawn "$BOARDFS" mount -f mountpoints.ini 2>pipe
	stall "$reader"
}

@test "in the background the log goes to syslog, which cannot stop the daemon either" {
	need_root
	logged_board
	spawn python3 -u -c '
import socket
server = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
server.bind("syslog")
while True:
    print(server.recv(2048).decode())' >heard
	reader=$!
	wait_for test -S syslog
	# The daemon gets a /dev of its own, and its mount is reached through its root.
	# shellcheck disable=SC2016
	unshare -m sh -ec 'mkdir dev; mount -t tmpfs dev dev; cp -a /dev/fuse /dev/null dev
		ln -s "$PWD/syslog" dev/log; mount --bind dev /dev
		"$BOARDFS" mount mountpoints.ini; sed -n "s/^pid=//p" board/info >pid' 3>&-
	B=/proc/$(cat pid)/root$B
	stall "$reader"
	has "$T/heard" "^<30>boardfs\[$(cat "$T/pid")\]: board: dio4806 on "
	has "$T/heard" 'board: cause=start port1/bit0: 0$'
}
