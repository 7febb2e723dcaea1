#!/usr/bin/env bats
# The keeper and its worker: either is killed, crashes or stops.
# shellcheck disable=SC2016,SC2030,SC2031,SC2154

load helper
load boards
load keeper

goes_on() {
	mount_any "$1" 'port1/direction = out 0x11' 'port1/safe = 0' 'on_exit = safe' 'sim/port0/value = 0' 'irq/enable = port0'
	drive sim/port0/bit0 1
	changes=$(pin_changes)
	exec 8>port1/toggle
	for signal in KILL ABRT TERM; do kill_worker $signal; done
	[ "$(pin_changes)" = "$changes" ]
	echo 2 >&8
	exec 8>&-
	is sim/port1/value $((0x13))
	drive sim/port0/bit0 0
	[ "$(head -n2 irq/events | cut -d' ' -f1,3 | xargs)" = 'seq=1 source=port0 seq=2 source=port0' ]
	no_event
	has irq/counts ^port0=2$
	has info "^pid=$DAEMON$"
	has info "^worker=$(worker)$"
	has info ^restarts=3$
	wait_for has "$T/log" 'the worker, process [0-9]+, was ended by signal 9'
}
@test "a new worker goes on with the board, its open files and its events" {
	ASAN_OPTIONS+=:handle_abort=0
	ulimit -c 0
	on_every_board goes_on
}

@test "half a record, half a listing and half a written line go on" {
	mount_board dio4806 'port1/direction = out' 'irq/enable = port0' 'port0/watch = 1'
	put sim/port0/bit0 $'0\n1'
	cat sim/pins.vcd >"$T/listing"
	exec 5<irq/events 6<sim/pins.vcd 7>port1/value
	dd bs=5 count=1 status=none <&5 >"$T/record"
	dd bs=100 count=1 status=none <&6 >"$T/got"
	/usr/bin/printf '%300s' 1 >&7
	echo 1 >port1/bit7
	kill_worker
	head -n1 <&5 >>"$T/record"
	has "$T/record" '^seq=1 time=[0-9.]+ source=port0 .*value=0xfe'
	cat <&6 >>"$T/got"
	diff <(grep -v '^[#$]' "$T/listing") <(grep -v '^[#$]' "$T/got")
	echo 2 >&7
	is sim/port1/value 12
	exec 5<&- 6<&- 7>&-
}

@test "chmod, last_error, inode numbers and a bind mount go on" {
	need_root
	mount_board dio4806
	mkdir "$T/bound"
	mount --bind port1 "$T/bound"
	chmod 604 port1/value
	chown 12:34 port1/value
	refused EINVAL port1/direction sideways
	before=$(stat -c '%i %a %u %g %Y' port1/value)
	kill_worker
	[ "$(stat --cached=never -c '%i %a %u %g %Y' port1/value)" = "$before" ]
	has last_error '^port1/direction: .*sideways'
	echo out 5 >"$T/bound/direction"
	is sim/port1/value 5
	umount "$T/bound"
}

@test "a reader that was blocked throughout still ends on a signal" {
	mount_board dio4806
	spawn cat irq/events
	wait_for is_blocked $!
	kill_worker
	kill $!
	wait_for is_gone $!
}

@test "a long pattern is played exactly once, whenever its worker is killed" {
	mount_board dio4806 'port1/direction = out 0' 'sim/wires = port1 port0'
	echo port0 >irq/enable
	yes 1 | head -n 60000 >"$T/pattern"
	spawn dd if="$T/pattern" of=port1/toggle bs=200k status=none
	for _ in 1 2 3 4 5; do kill_worker; done
	wait $!
	has irq/counts ^port0=60000$
}

@test "a capture ends with an error, and a frequency is measured again" {
	mount_board diamond-mm 'ain_range = +-5V' '[meter]' 'mount = meter' 'model = dio4806' 'bus = sim' \
		'counter_wiring = yes' 'counter0/clock = external' 'counter1/clock = internal' 'counter2/clock = external' 'sim/counter0/input = 100kHz'
	spawn cat adc/stream >"$T/rows" 2>"$T/err"
	capture=$!
	wait_for grep -q '^0,' "$T/rows"
	spawn cat "$T/meter/measure/frequency" >"$T/hertz"
	wait_for is_blocked $!
	kill_worker
	wait $!
	has "$T/hertz" '^(99|100)[0-9]{3}(\.|$)'
	wait "$capture" && fail "the capture ended as if it were whole"
	has "$T/err" 'Input/output error'
	has last_error 'worker was replaced'
	[ "$(head -n3 adc/stream | wc -l)" -eq 3 ]
}

@test "a wait for a pulse ends with an error at a new worker, which may have missed the pulse" {
	mount_board 104-dio-48s 'counters = yes' 'counter_wiring = yes' 'sim/counter1/gate = 0'
	for how in kill reload; do
		spawn cat measure/pulse_width >"$T/width" 2>"$T/err"
		reader=$!
		wait_for is counter1/mode 2
		if [ "$how" = kill ]; then kill_worker; else "$BOARDFS" reload "$T/mountpoints.ini"; fi
		wait "$reader" && fail "a $how left the reader with $(<"$T/width")"
		has "$T/err" 'Input/output error'
		has last_error 'worker was replaced'
		is counter1/mode none
	done
}

@test "a descriptor hears once of each wait for a pulse that was cut, and of no other" {
	mount_board 104-dio-48s 'counters = yes' 'counter_wiring = yes' 'sim/counter1/gate = 0'
	exec 8<measure/pulse_width
	python3 -c 'import os; os.set_blocking(8, False)'
	refused() { ! dd count=1 <&8 2>"$T/err" && has "$T/err" "$1"; }
	refused 'temporarily unavailable'
	kill_worker
	refused 'Input/output error'
	kill_worker
	refused 'temporarily unavailable'
	python3 -c 'import os; os.set_blocking(8, True)'
	put sim/counter1/gate '250us 1ms'
	cat <&8 >"$T/width"
	has "$T/width" '^0\.0002(49|5)'
}

@test "the clocks that a measurement borrowed come back" {
	mount_board onyx-mm 'counter_wiring = yes' 'counter1/clock = cascade' 'sim/counter1/gate = 0'
	spawn cat measure/pulse_width
	wait_for is counter1/clock internal 2>/dev/null
	kill_worker
	wait $! && fail "the measurement did not end with an error"
	wait_for is counter1/clock cascade 2>/dev/null
}

@test "a debounce runs on, so a press that barely outlasts it is not lost" {
	mount_board dio4806 'sim/clock = manual' '[board.lines.key]' 'line = port0/bit0' 'edge = both' 'debounce = 20ms'
	put sim/port0/bit0 0
	advance 15ms
	kill_worker
	advance 6ms
	put sim/port0/bit0 1
	next_event 'source=key value=0'
	advance 15ms
	"$BOARDFS" reload "$T/mountpoints.ini"
	no_event
	advance 6ms
	next_event 'source=key value=1'
}

@test "a conversion that is latched but not yet polled gets its record" {
	mount_board diamond-mm 'ain_range = +-5V' 'irq = none' 'sim/clock = manual' 'irq/enable = adc' 'sim/ain3 = 0'
	is ain3/raw 2048
	put sim/ain3 1
	kill_worker
	next_event 'source=adc via=latch status=0x33 channel=3 raw=2048'
	advance 5ms
	no_event
}

@test "a board that is missing or was reset stays so, and no pin moves" {
	mount_board dio4806 'port1/direction = out 0xa5'
	echo unplugged >sim/fault
	kill_worker
	refused EIO port1/value 1 'does not answer'
	echo none >sim/fault
	is health ok
	is sim/port1/value 165
	echo reset >sim/fault
	is health reset
	changes=$(pin_changes)
	kill_worker
	is health reset
	[ "$(pin_changes)" = "$changes" ]
	echo restart >health
	is sim/port1/value 165
}

# stop_after FILE VALUE: stops the worker as soon as it has taken the write.
stop_after() {
	local old
	old=$(worker)
	echo "$2" >"$1" && kill -STOP "$old"
	wait_for has_other_worker "$old"
}

@test "a stopped worker is replaced when it misses the end of a pulse, or the watchdog" {
	mount_board dio4806 'port1/direction = out 2' 'port1/safe = 0'
	stop_after port1/pulse 'bit0 500ms'
	is sim/port1/value 2
	[ "$(last_high port1_bit0)" -ge 600 ]
	stop_after watchdog 500ms
	is sim/port1/value 0
	next_event source=watchdog
	no_event
	[ "$(grep -c 'missed a deadline by 100 ms' "$T/log")" -eq 2 ]
}

@test "a stop with a stopped or a killed worker still applies on_exit" {
	board_ini dio4806 'port1/direction = out' 'port1/safe = 0' 'on_exit = safe'
	for signal in STOP KILL TERM; do
		start_daemon
		is "$B/sim/port1/value" 0
		echo 7 >"$B/port1/value"
		old=$(worker)
		kill -STOP "$DAEMON"
		kill -s $signal "$old"
		kill "$DAEMON"
		kill -CONT "$DAEMON"
		wait "$DAEMON"
	done
	start_daemon
	is "$B/sim/port1/value" 0
}

@test "a worker whose keeper is killed stays for its pulse and its watchdog" {
	mount_board dio4806 'port1/direction = out 2' 'port1/safe = 0'
	echo bit0 500ms >port1/pulse
	echo 700ms >watchdog
	kill_keeper
	wait_for is_gone "$orphan"
	wait_for has "$T/log" 'the keeper has gone'
	wait_for has "$T/log" 'the watchdog expired'
	run ! cat "$B/model"
	start_daemon
	is "$B/sim/port1/value" 0
	[ "$(last_high port1_bit0)" -lt "$(last_high port1_bit1)" ]
}

@test "mount takes the boards from such a worker, and unmount stops it" {
	mount_board dio4806 'port1/direction = out 0'
	echo bit0 1h >port1/pulse
	kill_keeper
	start_daemon
	wait_for is_gone "$orphan"
	is "$B/sim/port1/value" 1
	kill_keeper
	"$BOARDFS" unmount mountpoints.ini
	is_gone "$orphan"
	run ! grep -q "$B" /proc/mounts
	start_daemon
	is "$B/sim/port1/value" 0
}

is_traced() { grep -Eq '^TracerPid:.[1-9]' "/proc/$1/status"; }

# The worker stores a long listing with pwritev, and nothing else.
@test "a request that crashes two workers gets EIO" {
	ASAN_OPTIONS+=:handle_segv=0
	ulimit -c 0
	mount_board dio4806
	spawn strace -qq -f -p "$DAEMON" -o /dev/null -e trace=pwritev -e inject=pwritev:error=EIO:signal=SEGV
	wait_for is_traced "$DAEMON"
	kill_worker
	is model dio4806
	fails_with EIO cat sim/pins.vcd
	kill $!
	wait $! || true
	has info ^restarts=3$
	has sim/pins.vcd port1_bit0
}

# strace holds one request up. The chip has a lock of its own, and uses the CPU as a spin would.
@test "a worker that hangs in a request is replaced, although nothing is due" {
	ASAN_OPTIONS+=:handle_abort=0
	ulimit -c 0
	mount_board dio4806 '[chip]' 'mount = chip' 'model = gpiochip' 'bus = sim' 'use = 0-7' 'port0/direction = out'
	old=$(worker)
	spawn sh -c 'exec yes 1 >"$0"' "$T/chip/port0/toggle"
	writer=$!
	spawn strace -qq -f -p "$old" -o /dev/null -e trace=pwritev -e inject=pwritev:delay_enter=600s
	tracer=$!
	for thread in "/proc/$old/task"/*; do wait_for is_traced "$old/task/${thread##*/}"; done
	spawn cat sim/pins.vcd >"$T/listing"
	wait_for grep -Eqs '^(CoreDumping:.1|State:.[ZX]|S[a-z]*Pnd:.*100$)' "/proc/$old/status"
	kill -9 "$tracer" "$writer"
	wait $!
	has "$T/listing" port1_bit0
	has info ^restarts=1$
	wait_for has "$T/log" "process $old, (was ended by signal 6|is ending)"
}

@test "while no worker can start, a blocked reader is let go, and the mount waits" {
	mount_board dio4806 'port1/direction = out 5'
	spawn cat irq/events 2>"$T/err"
	reader=$!
	wait_for is_blocked "$reader"
	cd "$T"
	spawn strace -qq -f -p "$DAEMON" -o /dev/null -e trace=epoll_create1 -e inject=epoll_create1:error=EMFILE
	wait_for is_traced "$DAEMON"
	kill -9 "$(worker)"
	wait_for is_gone "$reader"
	kill $!
	is "$B/sim/port1/value" 5
	has err 'Input/output error'
	has log 'Too many open files'
	[ "$(key "$B/info" restarts)" -lt 20 ]
}
