#!/usr/bin/env bats
# Waiting on one line: POLLPRI, inotify and boardfs wait.

load helper
load boards
load keeper
load waiter

DOOR=('[board.lines.door]' 'line = port0/bit1')

# with_poll PYTHON: with the door open as fd, and urgent() to tell whether POLLPRI is set.
with_poll() {
	timeout 60 python3 -I -S - <<END
import os, select
fd = os.open("lines/door", os.O_RDONLY)
poller = select.poll()
poller.register(fd, select.POLLPRI)
def urgent():
    return any(events & select.POLLPRI for _, events in poller.poll(0))
def put(path, text):
    with open(path, "w") as file:
        file.write(text)
def value():
    return os.pread(fd, 9, 0)
$1
END
}

wakes() {
	mount_any "$1" 'sim/port0/value = 0' "${DOOR[@]}"
	waiter lines/door on
	drive sim/port0/bit0 1
	is_polling $!
	drive sim/port0/bit1 1
	ends_with 0 $!
	"$BOARDFS" wait -t 0 lines/door 1
	waiter lines/door
	drive sim/port0/bit1 0
	ends_with 0 $!
	no_event
}
@test "wait ends at a value or at the next change, and raises no event" { on_every_board wakes; }

@test "it takes no event from anyone else" {
	mount_board dio4806 'sim/port0/value = 0' "${DOOR[@]}" 'edge = both' 'active_low = yes'
	waiter lines/door off
	echo 1 >sim/port0/bit1
	ends_with 0 $!
	next_event 'source=door value=0'
}

@test "a pulse that is over before the waiter runs again still counts, and a stop does not end it" {
	mount_board dio4806 'sim/port0/value = 0' "${DOOR[@]}"
	waiter lines/door 1
	kill -STOP $!
	kill -CONT $!
	wait_for is_polling $!
	kill -STOP $!
	put sim/port0/bit1 $'1\n0'
	kill -CONT $!
	ends_with 0 $!
}

@test "an output and a pin without a name can be waited on" {
	mount_board dm5806 'port1/direction = out' '[board.lines.pump]' 'line = port1/bit0'
	echo on 20ms >lines/pump
	"$BOARDFS" wait -t 30 lines/pump off
	waiter port1/bit5 1
	echo 0x20 >port1/set
	ends_with 0 $!
}

@test "a time-out is status 124, and every error is status 1" {
	mount_board dio4806 'sim/port0/value = 0' "${DOOR[@]}"
	run -124 "$BOARDFS" wait -t 10ms lines/door 1
	for arguments in 'lines/door maybe' '-t soon lines/door' lines/window port0/value irq/events "$T/mountpoints.ini 0"; do
		# shellcheck disable=SC2086
		run -1 "$BOARDFS" wait $arguments
		[ -n "$output" ]
	done
	run -2 "$BOARDFS" wait

	waiter lines/door 1
	echo unplugged >sim/fault
	is health missing
	ends_with 1 $!
	echo none >sim/fault
	is health ok
	waiter "$B/lines/door" 1
	stop_daemon
	ends_with 1 $!
}

@test "a waiter goes on across a new worker and a reload, and hears of a change in between" {
	mount_board dio4806 'sim/port0/value = 0' "${DOOR[@]}"
	waiter lines/door 1
	kill_worker
	"$BOARDFS" reload "$T/mountpoints.ini"
	wait_for is_polling $!
	kill -STOP $!
	put sim/port0/bit1 $'1\n0'
	kill_worker
	kill -CONT $!
	ends_with 0 $!
}

@test "POLLPRI is set until the first read, and from each debounced change until the next" {
	mount_any dm5806 'sim/port0/value = 0' "${DOOR[@]}" 'debounce = 10ms'
	with_poll '
assert urgent() and value() == b"0\n" and not urgent()
for level in "101":
    put("sim/port0/bit1", level)
    put("sim/advance", "5ms")
assert not urgent() and value() == b"0\n"
put("sim/advance", "7ms")
assert urgent() and urgent() and value() == b"1\n" and not urgent()'
}

@test "a change between a read and the first poll is not lost" {
	mount_any dm5806 'sim/port0/value = 0' "${DOOR[@]}"
	with_poll '
assert value() == b"0\n"
put("sim/port0/bit1", "1")
assert urgent() and value() == b"1\n" and not urgent()'
}

@test "the pin is watched only while a file that polled it is open" {
	mount_any dm5806 'sim/port0/value = 0' "${DOOR[@]}"
	is_idle() {
		local before
		before=$(accesses)
		advance 10ms
		[ "$(accesses)" = "$before" ]
	}
	# BusyBox polls before it reads.
	[ "$(busybox sh -c 'read -r value <lines/door; echo $value')" = 0 ]
	is_idle
	waiter lines/door 1
	run ! is_idle
	kill $!
	wait_for is_idle
}

@test "inotify tells of an input with an edge, and of an output however it was moved" {
	mount_board dio4806 'sim/port0/value = 0' 'port1/direction = out' "${DOOR[@]}" 'edge = rising' \
		'[board.lines.pump]' 'line = port1/bit0'
	spawn inotifywait -m -e modify --format %w lines/door lines/pump >"$T/heard" 2>"$T/ready"
	wait_for grep -q established "$T/ready"
	echo 1 >sim/port0/bit1
	wait_for is "$T/heard" lines/door
	echo 3 >port1/value
	wait_for is "$T/heard" $'lines/door\nlines/pump'
}
