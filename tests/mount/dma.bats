#!/usr/bin/env bats
# adc/stream by DMA, on the simulated 8237.

load helper
load stream

mount_dma() { mount_stream 'dma = 3' "$@"; }

close_stream() {
	exec 8<&-
	wait_for is_idle
}

# whole ROW_TIME: sets $count and $empty from the stream, which must be in order and own up to its losses.
whole() {
	local verdict
	rows >"$T/out"
	verdict=$(audit "$T/out" "$1") || fail "$verdict" || return
	read -r count empty <<<"$verdict"
	is adc/lost "$empty"
}

between() { (($2 <= $1 && $1 <= $3)) || fail "$1 is not between $2 and $3"; }

@test "dma declares J10, and is off by default" {
	while read -r key capture jumper; do
		mount_board diamond-mm 'ain_range = +-5V' "${key#-}"
		has info "^capture=$capture$"
		has jumpers "^J10: $jumper"
		run -1 grep dma_error info
		stop_daemon
	done <<'END'
- polled any
dma=1 dma both left \(DMA 1\)
dma=3 dma both right \(DMA 3\)
END
	board_ini diamond-mm 'ain_range = +-5V' 'dma = 2'
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *"'2' is not one of: none, 1, 3"* ]]
}

@test "the CSV is that of a polled capture, byte for byte" {
	for dma in none 1; do
		mount_stream "dma = $dma" 'adc/channels = 14-2' 'adc/rate = 100kHz'
		open_stream
		advance 60ms
		rows >"$T/$dma"
		close_stream
		stop_daemon
	done
	[ "$(audit "$T/1" 0.00005)" = '1199 0' ]
	cmp "$T/1" "$T/none"
}

@test "a sine comes through many laps of the ring, with half samples and torn counts" {
	mount_board diamond-mm 'ain_range = +-5V' 'dma = 3' 'sim/clock = manual' 'sim/dma = slow' \
		'sim/ain1 = sine 50Hz 2V' 'sim/ain0 = -5' 'adc/channels = 0-2' 'adc/rate = 100kHz'
	open_stream
	advance 1200ms
	rows >"$T/out"
	is adc/lost 0
	# Each sample of a sine follows from the two before it, so a missing or repeated one shows.
	awk -F, 'NR > 1 && ($2 != -5 || $4 != 0) { exit 1 }
		NR > 3 && ($3 - 2 * cos(0.009424778) * last + before) ^ 2 > 0.005 ^ 2 { exit 1 }
		NR > 1 { before = last; last = $3; if ($3 > peak) peak = $3 }
		END { if (NR < 39999 || peak < 1.99) exit 1 }' "$T/out"
	run -1 grep DMA "$T/log"
}

@test "a stall shorter than a lap loses nothing, and an overrun gives counted empty cells" {
	mount_dma 'adc/channels = 0-2' 'adc/rate = 100kHz'
	open_stream
	advance stall 300ms
	is adc/lost 0
	advance stall 900ms
	advance 20ms
	whole 0.00003
	[ "$count" -eq 40666 ]
	# The ring holds 32,768 samples, of which the oldest few are not trusted.
	between "$empty" $((90000 - 32768)) $((90000 - 32750))
	tail -n 1 "$T/out" | grep -q ',0,0.625,1.25$'
	refused ERANGE sim/advance 1h 'one step may be 100 s'
	advance stall 1h
	between $(($(<adc/lost) - empty)) $((360000000 - 32768)) $((360000000 - 32750))
}

@test "rows arrive within 50 ms at any rate" {
	mount_dma
	for period in 10 1000 25000 1000000; do
		echo $((1000000 / period)) >adc/rate
		open_stream
		advance $((period + 49000))us
		read -rt 30 -u 8 _
		read -rt 30 -u 8 row
		[ "$row" = 0,0 ]
		close_stream
	done
}

@test "conversions that the channel missed are found by their tags, or else by the clock" {
	mount_dma 'adc/channels = 0-2' 'adc/rate = 1kHz'
	open_stream
	for missed in 1 2 3 7; do
		advance 40ms
		echo "drop $((2 * missed))" >sim/dma
	done
	advance 60ms
	whole 0.003
	[ "$count" -eq 73 ]
	# After a gap in the tags, the first sample is not believed.
	[ "$empty" -eq $((1 + 2 + 3 + 7 + 3)) ]
	run -1 grep DMA "$T/log"
}

@test "a lost byte or a suspend costs some rows, and DMA goes on" {
	mount_dma 'adc/channels = 1-4' 'adc/rate = 10kHz'
	open_stream
	for fault in 'drop 1' suspend; do
		advance 1100ms
		echo "$fault" >sim/dma
	done
	advance 101ms
	whole 0.0004
	between "$count" 5745 5752
	between "$empty" 200 808
	has info '^capture=dma$'
	wait_for has "$T/log" 'fell out of step; starting the scan again'
	wait_for has "$T/log" 'lost its position .*; starting the scan again'
}

@test "a channel that keeps failing is given up until the next capture" {
	mount_dma 'adc/channels = 1-2'
	open_stream
	for _ in 1 2; do
		advance 100ms
		echo suspend >sim/dma
	done
	advance 100ms
	has info '^capture=polled$'
	has info '^dma_error=DMA 3 lost its position'
	whole 0.002
	between "$count" 147 151
	close_stream
	open_stream
	has info '^capture=dma$'
}

@test "where no byte arrives, the capture is polled from its first sample, and says why" {
	mount_dma 'sim/dma = dead' 'adc/channels = 0-1'
	has info '^capture=polled$'
	has info '^dma_error=no byte arrives on DMA 3'
	wait_for has "$T/log" 'no byte arrives on DMA 3.*; polling instead'
	open_stream
	advance 20500us
	whole 0.002
	[ "$count $empty" = '10 0' ]
}

@test "a channel that dies during a capture gives way to polling within 50 ms" {
	mount_dma 'adc/channels = 0-3' 'adc/rate = 10kHz'
	open_stream
	advance 105ms
	echo dead >sim/dma
	advance 50ms
	has info '^capture=polled$'
	advance 45ms
	whole 0.0004
	between "$count" 497 501
	between "$empty" 100 500
	tail -n 1 "$T/out" | grep -q ',0,0.625,1.25,1.875$'
}

@test "external triggers keep the samples that polling would lose" {
	mount_dma 'adc/channels = 0-2' 'adc/trigger = external-gated'
	open_stream
	trigger 6 20us
	echo low >sim/counter0/input
	trigger 3 20us
	advance 100ms
	echo high >sim/counter0/input
	trigger 3 20us
	advance 10ms
	whole 0
	[ "$count $empty" = '3 0' ]
	awk -F, 'NR == 2 && $1 != 0 || NR == 3 && $1 > 0.01 || NR == 4 && ($1 < 0.09 || $1 > 0.11) { exit 1 }' "$T/out"
	close_stream
	echo external >adc/trigger
	open_stream
	trigger 3 20us
	echo suspend >sim/dma
	advance 10ms
	trigger 3 20us
	advance 10ms
	whole 0
	[ "$count $empty" = '2 3' ]
}

@test "the gated pacer's pauses are no loss, and show in the times" {
	mount_dma 'adc/channels = 1' 'adc/trigger = pacer-gated' 'sim/port0/bit0 = 0'
	open_stream
	for level in 0 1 0 1 0; do
		echo $level >sim/port0/bit0
		advance 100500us
	done
	whole 0
	[ "$count $empty" = '200 0' ]
	awk -F, 'NR > 2 && $1 - last < 0.000999 { exit 1 } { last = $1 } END { if (last < 0.29 || last > 0.31) exit 1 }' "$T/out"
	has info '^capture=dma$'
}

@test "thresholds see every sample while INTE is off" {
	mount_dma 'adc/channels = 2-3' 'adc/rate = 100kHz' 'ain3/above = 7'
	open_stream
	[[ $(register_writes) == *'09=07'* && $(register_writes) != *'09=87'* ]]
	advance 25ms
	echo 7.5 >sim/ain3
	advance 20us
	echo 1.875 >sim/ain3
	advance 20ms
	next_event 'source=ain3 via=sample crossed=above voltage=7.5'
	no_event
	is health ok
	is ain2/voltage 1.25
}

@test "the health check finds a board that vanishes or is reset while INTE is off" {
	mount_dma 'adc/channels = 1'
	open_stream
	advance 30ms
	echo unplugged >sim/fault
	advance 100ms
	next_event 'source=board state=missing'
	fails_with EIO head -n 1 adc/stream
	echo none >sim/fault
	advance 100ms
	next_event 'source=board state=ok'
	whole 0.001
	between "$empty" 99 122
	has info '^capture=dma$'
	echo reset >sim/fault
	advance 100ms
	next_event 'source=board state=reset'
	fails_with EIO head -n 1 adc/stream
	exec 8<&-
	wait_for put health restart 2>/dev/null
	next_event 'source=board state=ok'
	has info '^capture=dma$'
}

@test "a board that was left in DMA by kill -9 is adopted, with its outputs" {
	mount_dma 'adc/channels = 0-1'
	echo 0xa5 >port1/value
	open_stream
	advance 30ms
	kill_daemon
	exec 8<&-
	start_daemon
	cd "$B"
	has info '^start=adopted$'
	has info '^capture=dma$'
	is sim/port1/value 165
	is ain4/voltage 2.5
	no_event
}

@test "in real time, at the rated speed, rows are in order and every loss is counted" {
	mount_dma 'adc/channels = 13-1' 'adc/rate = 100kHz'
	echo real >sim/clock
	open_stream
	head -n 10001 <&8 >"$T/out"
	read -r count empty < <(audit "$T/out" 0.00005)
	[ "$count" -eq 10000 ]
	[ "$empty" -lt 50000 ]
	[ "$(<adc/lost)" -ge "$empty" ]
	has info '^capture=dma$'
}

@test "sim/dma refuses what it does not know" {
	mount_dma
	refused EINVAL sim/dma broken 'working, slow, dead'
	refused ERANGE sim/dma 'drop 1000001'
	is sim/dma working
}
