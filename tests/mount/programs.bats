#!/usr/bin/env bats
# The habits of real programs: lines in pieces, walks over the tree, and sendfile.
# shellcheck disable=SC2030,SC2031 # each function reads the output of its own run

load helper

mount_relay() {
	mount_board dio4806 'sim/clock = manual' 'port1/direction = out' 'port0/pull = down' \
		'irq/enable = port0' '[board.lines.relay]' 'line = port1/bit0'
}

has_lines() { [ "$(wc -l <"$1")" -ge "$2" ]; }
is_blocked() { grep -Eqs 'request_wait_answer|fuse' "/proc/$1/wchan"; }

# played: the bytes that port1 has been given, in hex, without repeats.
played() { register_writes | tr ' ' '\n' | sed -n 's/^01=//p' | uniq | xargs; }

@test "NULs at the end of a write are ignored" {
	mount_relay
	for text in '0\0' '0\n\0' 'off\0\0\0'; do
		echo 1 >lines/relay
		# shellcheck disable=SC2059
		printf "$text" >lines/relay
		is lines/relay 0
	done
	exec 8>port1/value
	python3 -c 'import os; assert os.write(8, b"77".ljust(1024, b"\0")) == 1024'
	is port1/value 77
	exec 8>&-
	is last_error none
}

@test "a line that is written word by word is taken whole" {
	mount_relay
	in_two() { printf 'on ' && echo 250ms; }
	blank_first() { printf on && printf '\t250ms'; }
	unbuffered() { python3 -uc 'print("on", "250ms")'; }
	for writer in in_two blank_first unbuffered; do
		$writer >lines/relay
		advance 249ms
		is lines/relay 1
		advance 1ms
		is lines/relay 0
	done
	[ "$(pin_history port1_bit0 | tail -c 7)" = 0101010 ]
	is last_error none
}

@test "bare values stay apart, and blanks repeat nothing" {
	mount_relay
	{ printf 1 && printf 0 && printf 1 && printf '0\n' && printf ' 1'; } >lines/relay
	[[ $(played) == *'01 00 01 00 01' ]]
	{ printf 2 && printf ' ' && env printf '%300s' '' && printf '\r\n'; } >port1/toggle
	{ printf 4 && env printf '%300s' ''; } >port1/toggle
	[[ $(played) == *'00 01 03 07' ]]
	is port1/value 7
	is last_error none
}

@test "the words after a refused one are not a line of their own" {
	mount_relay
	exec 8>lines/relay
	run ! bash -c 'printf "of " >&8'
	run ! bash -c 'echo 1 >&8'
	is lines/relay 0
	echo 1 >&8
	is lines/relay 1
	exec 8>&-
}

@test "a writev is never played as half a number" {
	mount_relay
	python3 - <<'END'
import os
fd = os.open("port1/value", os.O_WRONLY)
for pieces in [[b"0\n"] * n for n in (31, 32, 33, 254, 255, 256, 511)] + \
              [[b" "] * n for n in (32, 254, 255, 256)]:
    pieces += [b"2", b"55\n"]
    assert os.writev(fd, pieces) == sum(map(len, pieces))
    assert open("port1/value").read() == "255\n"
END
	# 2 and 55 both differ from 0 and 255 in having bit 1 without bit 3.
	[ "$(pin_history port1_bit1)" = "$(pin_history port1_bit3)" ]
	is last_error none
}

@test "the rest of a refused number is refused when it is tried again" {
	mount_relay
	python3 - <<'END'
import errno, os
fd = os.open("port1/value", os.O_WRONLY)
assert os.writev(fd, [b"0\n"] * 255 + [b"2", b"56\n"]) == 511
for attempt in range(2):
    try:
        os.write(fd, b"56\n")
        raise SystemExit("56 was played")
    except OSError as error:
        assert error.errno == errno.ERANGE
os.write(fd, b"1\n")
assert os.writev(fd, [b"1\n"] * 255 + [b"2", b"56\n"]) == 511
END
	[ "$(played)" = '00 01' ]
}

@test "132 KiB or 256 pieces are checked as a whole, wherever they lie in memory" {
	mount_relay
	python3 - <<'END'
import mmap, os
fd = os.open("port1/value", os.O_WRONLY)
text = b"1\n" * (66 * 1024 - 1) + b"x\n"
memory = mmap.mmap(-1, 140 * 1024)
memory[4095:4095 + len(text)] = text
for pieces in [memoryview(memory)[4095:4095 + len(text)]], [b"1\n"] * 255 + [b"x\n"]:
    try:
        os.writev(fd, pieces)
        raise SystemExit("a part was taken")
    except OSError:
        pass
END
	is port1/value 0
}

walk() {
	# Their status tells of the write-only files, and tar's of lengths; 124 would be a hang.
	run timeout 30 grep -r source= "$B"
	[ "$status" -ne 124 ]
	FOUND=$output
	run timeout 30 tar -cf "$T/tar" -C "$B" .
	[ "$status" -ne 124 ]
	run timeout 30 cp -r "$B" "$T/copy"
	[ "$status" -ne 124 ]
}

@test "grep -r, tar and cp -r take no event and start no measurement" {
	mount_relay
	echo 1 >sim/port0/bit0
	before=$(grep -c '^[01]' sim/pins.vcd)
	walk
	[[ $FOUND == *'irq/events:seq=1 '* ]]
	has "$T/copy/irq/events" '^seq=1 '
	is "$T/copy/port0/value" 1
	is "$T/copy/measure/frequency" ''
	[ "$(grep -c '^[01]' sim/pins.vcd)" = "$before" ]
	is counter1/mode none
	next_event 'source=port0 via=irq status=0x01 value=0x01 changed=0x01'
}

@test "a walk starts no capture" {
	mount_board diamond-mm 'ain_range = 0-10V' 'sim/clock = manual'
	# The pacer's presets.
	counter_writes() { register_writes | grep -o '0[de]=..' | xargs; }
	before=$(counter_writes)
	walk
	is "$T/copy/adc/stream" ''
	[ "$(counter_writes)" = "$before" ]
}

@test "a walk leaves a strobed byte where it is" {
	mount_board dm5806 'buffer_bypass = yes' 'port0/mode = strobed'
	echo 0x5a >sim/port0/value
	put sim/port2/bit4 $'1\n0\n1'
	is port2/bit5 1
	walk
	is port2/bit5 1
	is port0/value 90
	is port2/bit5 0
}

@test "neither a listing nor O_NOFOLLOW alone makes a walker" {
	mount_relay
	put sim/port0/bit0 $'1\n0\n1'
	ls irq >/dev/null
	python3 - <<'END'
import os
def first(flags):
    return os.read(os.open("irq/events", os.O_RDONLY | flags), 4096).split()[0]
os.listdir("port0")
assert first(os.O_NOFOLLOW) == b"seq=1"
os.listdir("irq")
assert first(0) == b"seq=2"
assert first(os.O_NOFOLLOW) == b"seq=0"
assert first(0) == b"seq=3"
END
}

@test "cat goes on with the events where read left off" {
	mount_relay
	level=0
	# Each time from an empty log, where the reader is nearest to the length that the kernel knows.
	# shellcheck disable=SC2016
	for script in 'dash:1:read -r e; echo "$e"' 'dash:20:head -n20' \
		'bash:20:for i in {1..20}; do read -r e; echo "$e"; done'; do
		IFS=: read -r shell first reader <<<"$script"
		stop_daemon
		start_daemon
		spawn "$shell" -c "{ $reader; exec busybox cat; } <$B/irq/events" >"$T/out"
		for ((count = 1; count <= first + 2; count++)); do
			wait_for eval "is_blocked $! || is_blocked \$(pgrep -P $!)"
			echo $((level = !level)) >"$B/sim/port0/bit0"
		done
		wait_for has_lines "$T/out" $((first + 2))
		kill $!
		wait $! || true
	done
}

@test "cat goes on after an overflow record that is longer than the log" {
	mount_relay
	echo 1 >sim/port0/bit0
	kill_daemon
	start_daemon
	exec 8<"$B/irq/events"
	read -r record <&8
	[[ $record == *source=overflow* ]]
	stat "$B/irq/events" >/dev/null
	spawn dash -c 'exec busybox cat <&8' >"$T/out"
	exec 8<&-
	wait_for is_blocked $!
	echo 0 >"$B/sim/port0/bit0"
	wait_for has_lines "$T/out" 1
}

@test "cat goes on past the nominal length of a stream" {
	mount_board diamond-mm 'ain_range = 0-10V' 'adc/rate = 10kHz'
	for family in busybox coreutils; do
		# shellcheck disable=SC2094 # stat writes nothing
		count=$({ head -c 5000 >/dev/null && stat adc/stream >/dev/null && $family cat; } <adc/stream | head -c 9000 | wc -c)
		[ "$count" -eq 9000 ]
	done
}

@test "cat goes on past the nominal length of a listing" {
	mount_relay
	cat pinout >"$T/pinout"
	[ "$(wc -c <"$T/pinout")" -gt 4100 ]
	for family in busybox coreutils; do
		{ head -c 4100 && $family cat; } <pinout | cmp - "$T/pinout"
	done
}
