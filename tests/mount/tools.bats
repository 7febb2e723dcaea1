#!/usr/bin/env bats
# Programs that believe what stat says: cp, rsync, tar, Node and ripgrep. And those that read captures.
# shellcheck disable=SC2016

load helper
load stream

# A board whose listings are longer than a page.
mount_wide() {
	local lines=() n
	for n in $(seq 0 199); do
		lines+=("[board.lines.a_line_with_a_rather_long_n_$n]" "line = GPIO$n" 'edge = both')
	done
	mount_board gpiochip 'sim/clock = manual' "${lines[@]}"
}

LISTINGS=(status metrics/board.prom pinout irq/counts irq/enable irq/sources)

# same FILE COPY
same() { cmp <(cat "$1") "$2"; }

@test "cp, rsync and tar copy a file as cat reads it" {
	mount_wide
	mkdir "$T/out"
	for file in "${LISTINGS[@]}" port0/value model; do
		cp "$file" "$T/out/cp"
		same "$file" "$T/out/cp"
		rsync -aI "$file" "$T/out/rsync"
		same "$file" "$T/out/rsync"
		tar -cf "$T/out/tar" "$file"
		same "$file" <(tar -xOf "$T/out/tar")
		tar --sparse -cf "$T/out/tar" "$file"
		same "$file" <(tar -xOf "$T/out/tar")
		coreutils cp "$file" "$T/out/uutils"
		same "$file" "$T/out/uutils"
	done
	# A copier's length must not stay behind for the next reader.
	[ "$(stat -c %s port0/value)" = 4096 ]
	echo 255 >sim/port0/value
	[ "$(busybox cat port0/value)" = 255 ]
}

@test "rsync copies a whole board, and takes no event" {
	mount_board diamond-mm 'ain_range = +-5V' 'sim/clock = manual' 'irq/enable = port0'
	echo 4 >sim/port0/value
	advance 2ms
	timeout 60 rsync -a irq adc ain0 port0 status "$T/copy"
	is "$T/copy/port0/value" 4
	is "$T/copy/adc/stream" ''
	has "$T/copy/irq/events" 'source=port0'
	next_event 'source=port0 via=sample value=0x04 changed=0xfb'
}

@test "a program that opens a file and reads it later gets a fresh reading" {
	mount_board dio4806 'port1/direction = out 0'
	python3 - <<'END'
import os
for name, flags, text in ("status", 0, "port1/value=%d\n"), ("port1/value", os.O_NOFOLLOW, "%d\n"):
    value = len(name) + 100
    with open(os.open(name, os.O_RDONLY | flags)) as file:
        with open("port1/value", "w") as port:
            port.write(str(value))
        assert text % value in file.read()
END
}

@test "Node, wc and tail get the whole of a long listing" {
	mount_wide
	for file in "${LISTINGS[@]}" sim/pins.vcd; do
		cat "$file" >"$T/whole"
		[ "$(stat -c %s "$T/whole")" -gt 4096 ] || fail "$file is too short for this test"
		node -e 'fs.readFile(process.argv[1], (error, data) => process.stdout.write(data))' "$file" | cmp - "$T/whole"
		[ "$(wc -c <"$file")" = "$(wc -c <"$T/whole")" ]
		for family in env busybox; do
			[ "$("$family" tail -n 1 "$file")" = "$(tail -n 1 "$T/whole")" ]
			[ "$("$family" tail -c 20 "$file")" = "$(tail -c 20 "$T/whole")" ]
		done
	done
	for _ in $(seq 100); do is port0/value 0; done
	[ "$(node -p 'fs.readFileSync("trace", "utf8").split("\n").length')" -gt 100 ]
	node -e 'process.stdout.write(fs.readFileSync("info"))' | grep -q '^lines/a_line_with_a_rather_long_n_199='
}

@test "a reader that starts at the length from stat follows, and takes no event" {
	mount_board dio4806 'sim/clock = manual' 'port0/pull = down' 'irq/enable = port0'
	echo 1 >sim/port0/bit0
	before=$(stat -c %s irq/events)
	echo 1 >sim/port0/bit7
	run -0 timeout 30 node -e 'fs.createReadStream("irq/events", { start: +process.argv[1],
		end: fs.statSync("irq/events").size - 1 }).pipe(process.stdout)' "$before"
	[[ $output == 'seq=2 '*' value=0x81 changed=0x80' ]]
	[[ $(timeout 30 head -n1 irq/events) == 'seq=1 '* ]]
}

@test "ripgrep takes nothing and does not wait, from any folder" {
	mount_board diamond-mm 'ain_range = +-5V' 'sim/clock = manual' 'irq/enable = port0' \
		'[board.lines.events]' 'line = port1/bit0'
	echo 4 >sim/port0/value
	advance 2ms
	for place in ". ." "$T board" "/ $B/irq" "$B/irq ." "$B adc"; do
		run timeout 30 env -C "${place% *}" rg --no-messages -l . "${place#* }"
		[[ $status -ne 124 && $output =~ (enable|rate) && $output != *irq/events* && $output != *stream* ]] ||
			fail "in $place: status $status, $output"
	done
	rg --files | grep -qx lines/events
	next_event 'source=port0 via=sample value=0x04 changed=0xfb'
}

@test "ripgrep is kept off a strobed port and the measurements" {
	mount_board onyx-mm 'counter_wiring = yes' 'port0/mode = strobed'
	rg --files >"$T/files"
	has "$T/files" '^port1/value$'
	run -1 grep -E '^(port0/value|measure/)' "$T/files"
}

@test "pins.vcd says when it has dropped changes" {
	mount_board dio4806 'sim/clock = manual' 'port1/direction = out 0'
	put port1/value $'2\n0'
	run -1 grep lost= sim/pins.vcd
	put port1/value "$(printf '1\n0\n%.0s' $(seq 2500))"
	cat sim/pins.vcd >"$T/pins.vcd"
	has "$T/pins.vcd" '^\$comment lost=9[0-9][0-9] earlier changes \$end$'
	sigrok-cli -i "$T/pins.vcd" -I vcd --show | grep -q port1_bit0
}

@test "lost samples can be nan, which sigrok takes" {
	mount_stream 'adc/channels = 1-2' 'adc/rate = 1kHz'
	is adc/lost_as empty
	refused EINVAL adc/lost_as zero 'empty, nan'
	echo nan >adc/lost_as
	open_stream
	refused EBUSY adc/lost_as empty
	advance 4500us
	advance stall 2ms
	advance 4ms
	rows >"$T/run.csv"
	is adc/lost 1
	has "$T/run.csv" '^0.004,nan,1.25$'
	run -0 sigrok-cli -i "$T/run.csv" -I 'csv:column_formats=t,2a' -O csv
	[[ $output == *nan* ]]
	[ "$(sqlite3 :memory: ".import --csv $T/run.csv run" "select avg(nullif(ain1, 'nan')) from run")" = 0.625 ]
}

# That copy of the program has a libfuse which never answers statx.
@test "stat does not hang on a libfuse without statx" {
	head -c 12 /dev/zero >plan
	BOARDFS=$BOARDFS-shortage SHORTAGE=$T/plan mount_board dio4806
	[ "$(timeout 30 stat -c '%W %s' model)" = '0 4096' ]
}
