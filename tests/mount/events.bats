#!/usr/bin/env bats
# irq/events, with the tools that people read it with.

load helper

FAMILIES=(env busybox toybox coreutils)

mount_events() {
	mount_board dio4806 'port0/pull = down' 'irq/enable = port0' "$@"
	LEVEL=0
}

# fire COUNT: that many events, in one write.
fire() {
	awk -v n="$1" -v level="$LEVEL" 'BEGIN { while (n--) print level = !level }' >"$T/edges"
	cat "$T/edges" >"$B/sim/port0/bit0"
	LEVEL=$(((LEVEL + $1) % 2))
}

has_lines() { [ "$(wc -l <"$1")" -ge "$2" ]; }
ends_with_seq() { tail -n1 "$1" | grep -q "^seq=$2 .*changed="; }
seqs() { sed 's/^seq=\([0-9]*\) .*/\1/' "$@" | xargs; }
is_blocked() { grep -Eqs 'request_wait_answer|fuse' "/proc/$1/wchan"; }
has_open() { find "/proc/$1/fd" -lname '*/irq/events' | grep -q .; }

# Every record is whole, and each gap in seq is announced by an overflow record of the right size.
check_accounting() {
	awk '!/^seq=[0-9]+ time=[0-9]+\.[0-9][0-9][0-9][0-9][0-9][0-9] source=/ { print "torn: " $0; bad = 1 }
		{ split($1, seq, "=") }
		NR > 1 && seq[2] != want { print "expected seq " want ": " $0; bad = 1 }
		{ want = seq[2] + ($3 == "source=overflow" ? substr($4, 6) : 1) }
		END { exit bad }' "$1"
}

@test "every family of cat and tail prints a value file" {
	mount_board dio4806 'port0/direction = out 5'
	for family in "${FAMILIES[@]}"; do
		[ "$($family cat port0/value)" = 5 ]
		$family cat port0/value >"$T/copy"
		is "$T/copy" 5
		[ "$($family tail -n1 port0/value)" = 5 ]
		# A longer value after a shorter one, and a read after a refused write.
		echo 200 >port0/value
		[ "$($family cat port0/value)" = 200 ]
		refused ERANGE port0/value 256
		[ "$($family cat port0/value)" = 200 ]
		echo 5 >port0/value
	done
	[ "$(stat -c %s port0/value)" = 4096 ]
}

@test "BusyBox cat prints a value while another process has truncated the file" {
	mount_board dio4806 'port0/direction = out 5'
	exec 8>port0/value
	[ "$(busybox cat port0/value)" = 5 ]
	[ "$(coreutils cat port0/value)" = 5 ]
	exec 8>&-
}

@test "every family of tail finds the end of a long listing" {
	mount_board dio4806
	last=$(awk 'END { print }' pinout)
	[ "$(wc -c <pinout)" -gt 4096 ]
	for family in "${FAMILIES[@]}"; do
		[ "$($family tail -n1 pinout)" = "$last" ]
	done
}

@test "the log starts with a start record, and its size and mtime grow" {
	mount_events 'sim/clock = manual'
	[[ $(tail -n1 irq/events) =~ ^seq=0\ time=[0-9]+\.[0-9]{6}\ source=start$ ]]
	no_event
	read -r size mtime < <(stat -c '%s %Y' irq/events)
	[ "$size" -eq "$(tail -n1 irq/events | wc -c)" ]
	echo 5s >sim/advance
	fire 1
	[ "$(stat -c %s irq/events)" -eq "$(tail -n2 irq/events | wc -c)" ]
	[ "$(stat -c %Y irq/events)" -ge $((mtime + 4)) ]
	next_event 'source=port0 via=irq status=0x01 value=0x01 changed=0x01'
}

@test "every family of cat gets an earlier event at once, then every later one" {
	mount_events
	fired=0
	for family in "${FAMILIES[@]}"; do
		fire 1
		spawn "$family" cat irq/events >"$T/out"
		wait_for has_lines "$T/out" 1
		fire 300
		wait_for ends_with_seq "$T/out" $((fired + 301))
		[ "$(seqs "$T/out")" = "$(seq $((fired + 1)) $((fired + 301)) | xargs)" ]
		fired=$((fired + 301))
		kill $!
		wait $! || true
	done
}

@test "every family of tail -f follows the log and consumes nothing" {
	mount_events
	fire 2
	for family in "${FAMILIES[@]}"; do
		spawn "$family" tail -f irq/events >"$T/$family"
		wait_for ends_with_seq "$T/$family" 2
	done
	# Some set up inotify only after printing; keep firing until each has shown that it listens.
	all_follow() {
		fire 1
		total=$((total + 1))
		for family in "${FAMILIES[@]}"; do has_lines "$T/$family" 4 || return; done
	}
	total=2
	wait_for all_follow
	fire 20
	for family in "${FAMILIES[@]}"; do
		wait_for ends_with_seq "$T/$family" $((total + 20))
		[ "$(seqs "$T/$family")" = "$(seq 0 $((total + 20)) | xargs)" ]
	done
	[ "$(head -n1 irq/events | seqs)" = 1 ]
}

@test "head, grep -m1, sed and Python each take what they asked for and no more" {
	mount_events
	fire 9
	[ "$(head -n1 irq/events | seqs)" = 1 ]
	[ "$(grep -m1 port0 irq/events | seqs)" = 2 ]
	[ "$(head -n3 irq/events | seqs)" = '3 4 5' ]
	[ "$(sed -u 1q irq/events | seqs)" = 6 ]
	[ "$(python3 -c 'print(open("irq/events").readline(), end="")' | seqs)" = 7 ]
	[ "$(busybox head -n2 irq/events | seqs)" = '8 9' ]
	no_event
}

@test "read loops in bash, dash and BusyBox lose and repeat nothing" {
	mount_events
	total=0
	for shell in bash dash 'busybox sh'; do
		# shellcheck disable=SC2016
		for loop in 'i=0; while [ $((i += 1)) -le 60 ]; do read -r e <irq/events; echo "$e"; done' \
			'i=0; while [ $((i += 1)) -le 60 ] && read -r e; do echo "$e"; done <irq/events'; do
			fire 30
			# shellcheck disable=SC2086
			spawn $shell -c "$loop" >"$T/out"
			wait_for has_lines "$T/out" 30
			fire 31
			wait $!
			[ "$(seqs "$T/out")" = "$(seq $((total + 1)) $((total + 60)) | xargs)" ]
			[ "$(head -n1 irq/events | seqs)" = $((total + 61)) ]
			total=$((total + 61))
		done
	done
}

@test "an event counts as delivered only when its newline is" {
	mount_events
	fire 1
	[ "$(dd if=irq/events bs=1 count=5 2>/dev/null)" = seq=1 ]
	[ "$(head -n1 irq/events | seqs)" = 1 ]
	no_event
}

@test "every open reader gets every event" {
	mount_events
	for n in $(seq 40); do
		spawn cat irq/events >"$T/out$n"
		wait_for has_open $!
	done
	fire 1000
	for n in $(seq 40); do
		wait_for ends_with_seq "$T/out$n" 1000
		[ "$(seqs "$T/out$n")" = "$(seq 1000 | xargs)" ]
	done
	has irq/counts '^port0=1000$'
	has irq/counts '^lost=0$'
}

@test "a reader left behind gets one overflow record and goes on, slowing nobody" {
	mount_events 'event_buffer = 4KiB'
	exec 8<irq/events
	fire 2
	# Half-way through its second record.
	dd bs=1 count=100 <&8 2>/dev/null >"$T/slow"
	fire 498
	cat <&8 >>"$T/slow" 3>&- &
	SPAWNED+=($!)
	exec 8<&-
	wait_for ends_with_seq "$T/slow" 500
	check_accounting "$T/slow"
	[ "$(grep -c source=overflow "$T/slow")" -eq 1 ]
	has irq/counts "^$(grep -o 'lost=.*' "$T/slow")\$"
}

@test "events that nobody read before the buffer filled are reported as lost" {
	mount_events 'event_buffer = 1KiB'
	fire 100
	spawn cat irq/events >"$T/out"
	wait_for ends_with_seq "$T/out" 100
	head -n1 "$T/out" | grep -Eq '^seq=1 .* source=overflow lost=[0-9]+$'
	check_accounting "$T/out"
}

@test "a tail -f that is left behind gets an overflow record too" {
	mount_events 'event_buffer = 4KiB'
	total=0
	for family in "${FAMILIES[@]}"; do
		fire 1
		total=$((total + 1))
		spawn "$family" tail -n1 -f irq/events >"$T/out"
		follows() { fire 1 && total=$((total + 1)) && has_lines "$T/out" 2; }
		wait_for has_lines "$T/out" 1
		wait_for follows
		kill -STOP $!
		fire 500
		kill -CONT $!
		total=$((total + 500))
		wait_for ends_with_seq "$T/out" "$total"
		has "$T/out" source=overflow
		check_accounting "$T/out"
		kill $!
		wait $! || true
	done
}

@test "tail may seek into the part of the log that is no longer kept" {
	mount_events 'event_buffer = 4KiB'
	fire 2000
	for family in "${FAMILIES[@]}"; do
		[ "$($family tail -n3 irq/events | seqs)" = '1998 1999 2000' ]
		timeout 30 "$family" tail -n500 irq/events >"$T/out"
		ends_with_seq "$T/out" 2000
	done
	has irq/counts '^lost=0$'
}

@test "poll, select, epoll and O_NONBLOCK" {
	mount_events
	python3 - <<'END'
import fcntl, os, select, threading

def fire(level):
    with open("sim/port0/bit0", "w") as pin:
        pin.write(level)

def would_block(fd):
    try:
        os.read(fd, 4096)
    except BlockingIOError:
        return True

fd = os.open("irq/events", os.O_RDONLY)
fcntl.fcntl(fd, fcntl.F_SETFL, os.O_NONBLOCK)
assert would_block(fd)
assert select.select([fd], [], [], 0)[0] == []
poller, epoller = select.poll(), select.epoll()
poller.register(fd, select.POLLIN)
epoller.register(fd, select.EPOLLIN | select.EPOLLET)
waits = [lambda: select.select([fd], [], [], 30)[0], lambda: poller.poll(30000),
         lambda: epoller.poll(30), lambda: epoller.poll(30)]
for n, wait in enumerate(waits, 1):
    epoller.poll(0)
    writer = threading.Thread(target=fire, args=(str(n % 2),))
    writer.start()
    assert wait(), n
    writer.join()
    assert os.read(fd, 4096).startswith(b"seq=%d " % n)
    assert would_block(fd)
END
}

@test "inotify reports a new event" {
	mount_events
	spawn inotifywait -e modify irq/events >"$T/out" 2>"$T/err"
	wait_for grep -q 'Watches established' "$T/err"
	fire 1
	wait_for grep -q MODIFY "$T/out"
}

@test "a signal ends a blocked read, and takes no event with it" {
	mount_events
	run timeout -s INT 0.2 cat irq/events
	[ "$status" -eq 124 ]
	for signal in TERM KILL; do
		spawn cat irq/events
		wait_for has_open $!
		wait_for is_blocked $!
		kill -"$signal" $!
		wait $! || true
	done
	fire 1
	[ "$(head -n1 irq/events | seqs)" = 1 ]
}

@test "unmounting ends blocked reads with an error" {
	mount_events
	cd "$T"
	spawn head -n1 "$B/irq/events" 2>"$T/err"
	reader=$!
	wait_for has_open $reader
	wait_for is_blocked $reader
	"$BOARDFS" unmount "$T/mountpoints.ini"
	code=0
	wait $reader || code=$?
	[ "$code" -eq 1 ]
	run ! grep -q "$B" /proc/mounts
}

@test "irq/enable takes a list, edits and none, and refuses the rest whole" {
	mount_board dio4806
	is irq/enable none
	echo 'PORT2  port0' >irq/enable
	is irq/enable 'port0 port2'
	echo +counter1 -port0 >irq/enable
	is irq/enable 'port2 counter1'
	refused EINVAL irq/enable 'port0 prot4' 'did you mean port4'
	refused EINVAL irq/enable 'port0 +port4'
	refused EOPNOTSUPP irq/enable 'port0 ext1' irq_source
	is irq/enable 'port2 counter1'
	echo none >irq/enable
	is irq/enable none
}

@test "the daemon does not wake while no source is enabled" {
	mount_board dio4806 'irq = none' 'counter0/frequency = 1kHz'
	armed_timers() { cat "/proc/$(worker)"/fdinfo/* | grep '^it_value' | grep -vc '(0, 0)' || true; }
	[ "$(armed_timers)" -eq 0 ]
	echo port0 >irq/enable
	[ "$(armed_timers)" -le 1 ]
	before=$(accesses)
	polled() { [ "$(accesses)" -gt $((before + 5)) ]; }
	wait_for polled
	echo none >irq/enable
	[ "$(armed_timers)" -eq 0 ]
}
