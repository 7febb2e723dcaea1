#!/usr/bin/env bats
# sim/pins.vcd, as sigrok reads it.

load helper

# Has sigrok sample the file and write out what it saw.
import() {
	sigrok-cli -i "$B/sim/pins.vcd" -I "vcd${1:-}" -O vcd >"$T/seen" 2>"$T/complaints"
	is "$T/complaints" ''
}

# changes NAME: "MICROSECONDS=LEVEL" for each change, counted from the first rise of port0/bit7.
changes() {
	awk -v name="$1" '$1 == "$var" { id[$5] = $4 }
		/^#/ { for (i = 2; i <= NF; i++) {
			time = substr($1, 2)
			if (!origin && time > 0 && $i == "1" id["port0_bit7"]) origin = time
			else if (origin && substr($i, 2) == id[name]) print time - origin "=" substr($i, 1, 1)
		} }' "$T/seen" | xargs
}

# The manual clock begins at some real time, so the tests mark their own origin.
mount_marked() {
	mount_board "$@"
	put sim/port0/bit7 0
	put sim/advance 1ms
	put sim/port0/bit7 1
}

@test "sigrok finds every pin of every model" {
	local entry
	for entry in dm5806:24 dm6806:24 onyx-mm:48 dio4806:48 104-dio-48s:48 104-dio-24s:24 \
		diamond-mm:16 diamond-mm-na:16; do
		if [[ $entry == diamond* ]]; then
			mount_board "${entry%:*}" 'ain_range = +-5V'
		else
			mount_board "${entry%:*}"
		fi
		import
		[ "$(grep -Ec '^.var wire 1 [^ ]+ port[0-5]_bit[0-7] ' "$T/seen")" -eq "${entry#*:}" ]
		stop_daemon
	done
}

@test "sigrok sees levels and times to the microsecond" {
	mount_marked dio4806 'sim/clock = manual' 'port1/direction = out 0' \
		'[board.lines.feed-pump]' 'line = port1/bit3' 'active_low = yes' 'initial = off'
	put sim/advance 10ms
	put lines/feed-pump 'on 250ms'
	put sim/advance 1234us
	put sim/port5/bit7 0
	put sim/advance 300ms
	put sim/port5/bit7 z
	put sim/advance 5us
	put sim/ext1 1
	put sim/advance 1ms
	import
	[ "$(changes port1_bit3_feed-pump)" = '10000=0 260000=1' ]
	[ "$(changes port5_bit7)" = '11234=0 311234=1' ]
	[ "$(changes ext1)" = '311239=1' ]
	[ "$(changes port1_bit2)" = '' ]
}

@test "changes at one instant are a microsecond apart, and later times stay true" {
	mount_marked dio4806 'sim/clock = manual' 'port1/direction = out 0'
	put sim/advance 1ms
	put port1/bit0 $'1\n0\n1'
	put sim/advance 1ms
	put port1/bit0 0
	import
	[ "$(changes port1_bit0)" = '1000=1 1001=0 1002=1 2000=0' ]
}

@test "a full history keeps the latest changes" {
	mount_board dio4806 'sim/clock = manual' 'port1/direction = out 0'
	yes $'1\n0' | head -n 5000 >port1/bit0
	put sim/advance 1s
	put port1/value 0xa4
	import :compress=1000
	[ "$(grep -c '^#[0-9]* ' "$T/seen")" -eq 4095 ]
	[[ $(grep '^#[0-9]* ' "$T/seen" | tail -n1) =~ ^#[0-9]+( 1.){3}$ ]]
}
