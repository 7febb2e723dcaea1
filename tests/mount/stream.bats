#!/usr/bin/env bats
# adc/stream: polled capture on the Diamond-MM.

load helper
load stream

@test "head -n 1000 just works, and the result loads in gnuplot" {
	mount_board diamond-mm 'ain_range = 0-10V' 'adc/channels = 1-2' 'adc/rate = 4kHz' 'sim/ain1 = 0.625' 'sim/ain2 = 1.25'
	head -n 1000 adc/stream >"$T/run.csv"
	[ "$(head -n1 "$T/run.csv")" = time,ain1,ain2 ]
	[[ $(audit "$T/run.csv" 0.0005) == '999 '* ]]
	[ "$(gnuplot -e "set datafile separator ','; stats '$T/run.csv' using 1:3 skip 1 nooutput; print STATS_max_y" 2>&1)" = 1.25 ]
	wait_for is_idle
}

@test "any scan range, wrap-around included, at the rated speed" {
	mount_stream 'adc/rate = 100kHz'
	while read -r channels header count step; do
		echo "$channels" >adc/channels
		open_stream
		advance 48105us
		rows >"$T/out"
		exec 8<&-
		[ "$(head -n1 "$T/out")" = "$header" ]
		[ "$(audit "$T/out" "$step")" = "$count 0" ]
		is adc/lost 0
		wait_for is_idle
	done <<'END'
7 time,ain7 4809 0.00001
0-3 time,ain0,ain1,ain2,ain3 1202 0.00004
14-2 time,ain14,ain15,ain0,ain1,ain2 961 0.00005
END
}

@test "a sine is recovered at its frequency and amplitude" {
	mount_board diamond-mm 'ain_range = +-5V' 'sim/clock = manual' 'sim/ain0 = sine 50Hz 2V 0.5V' 'adc/rate = 10kHz' 'pacer_clock = 10MHz'
	open_stream
	advance 1001ms
	rows >"$T/out"
	python3 - "$T/out" <<'END'
import cmath, csv, sys
rows = [(float(t), float(v)) for t, v in list(csv.reader(open(sys.argv[1])))[1:10001]]
assert len(rows) == 10000
strength = {hz: 2 * abs(sum(v * cmath.exp(2j * cmath.pi * hz * t) for t, v in rows)) / len(rows) for hz in range(40, 61)}
assert abs(strength.pop(50) - 2) < 0.003 and max(strength.values()) < 0.003, strength
assert abs(sum(v for _, v in rows) / len(rows) - 0.5) < 0.003
END
}

@test "missed conversions are empty cells, counted exactly" {
	mount_stream 'adc/channels = 0-2' 'adc/rate = 1kHz'
	open_stream
	advance 10500us
	# The board keeps only the last of the conversions in a stall; whole scans leave no trace in the tags.
	for missed in 1 2 3 6 7; do
		advance stall $((missed + 1))ms
		advance 2ms
		total=$((total + missed))
		is adc/lost "$total"
	done
	advance 4ms
	rows >"$T/out"
	[ "$(audit "$T/out" 0.003)" = '16 19' ]
	[ "$(sed -n 5p "$T/out")" = 0.009,0,,1.25 ]
}

@test "a stall that ends inside a conversion loses that reading too, rather than misread it" {
	mount_stream 'adc/channels = 5' 'adc/rate = 100kHz'
	open_stream
	for stall in $(seq 101 130); do
		advance stall "${stall}us"
		advance 50us
	done
	rows >"$T/out"
	[ "$(audit "$T/out" 0.00001 | cut -d' ' -f2)" = "$(cat adc/lost)" ]
	[ "$(cat adc/lost)" -ge 270 ]
}

@test "a slow reader gets empty cells for what was overwritten, in bounded memory" {
	mount_stream 'adc/channels = 0-3' 'adc/rate = 100kHz'
	open_stream
	advance 2s
	before=$(awk '/^RssAnon/ { print $2 }' "/proc/$(worker)/status")
	advance 2s
	[ "$(awk '/^RssAnon/ { print $2 }' "/proc/$(worker)/status")" -le $((before + 128)) ]
	rows >"$T/out"
	read -r count empty < <(audit "$T/out" 0.00004)
	[ "$count" -eq 99999 ]
	[ "$empty" -ge $((4 * count - 131072)) ]
	[ "$empty" -le $((4 * count - 131068)) ]
	is adc/lost "$empty"
}

@test "several readers get the same rows" {
	mount_stream 'adc/channels = 0-1' 'sim/ain0 = 1'
	echo sine 7Hz 2V 5V >sim/ain0
	for family in env busybox toybox coreutils; do
		spawn "$family" cat adc/stream >"$T/$family"
		wait_for grep -q time "$T/$family"
	done
	# shellcheck disable=SC2016
	spawn bash -c 'while read -r row; do echo "$row"; done <adc/stream' >"$T/bash"
	wait_for grep -q time "$T/bash"
	advance 200500us
	for reader in env busybox toybox coreutils bash; do
		wait_for grep -q '^0.198,' "$T/$reader"
		cmp "$T/env" "$T/$reader"
	done
}

@test "meanwhile the pacer and the scan are busy, and ainN gives the latest sample" {
	mount_stream 'adc/channels = 2-3'
	open_stream
	advance 5ms
	for pair in adc/rate=10 adc/channels=0 adc/trigger=external counter1/mode=2 counter2/count=5 counter2/frequency=1 \
		irq/enable=counter2 ain7/above=1 sim/clock=real; do
		refused EBUSY "${pair%=*}" "${pair#*=}"
	done
	fails_with EBUSY cat counter1/count
	fails_with EBUSY cat ain7/raw
	has status '^ain7/voltage=busy$'
	echo 7.5 >sim/ain3
	is ain3/voltage 1.875
	echo 7 >ain3/above
	advance 2ms
	is ain3/voltage 7.5
	next_event 'source=ain3 via=sample crossed=above voltage=7.5'
	echo 3 >counter0/mode
	exec 8<&-
	wait_for is_idle
	is ain7/voltage 4.375
}

@test "the stream does not take counters or channels that are in use" {
	mount_stream
	echo 10 >counter2/frequency
	fails_with EBUSY head -n1 adc/stream
	echo 0 >counter2/frequency
	echo 9 >ain4/above
	fails_with EBUSY head -n1 adc/stream
	has last_error 'ain4 would go unwatched'
}

@test "the external trigger, its gate, and losses seen in the tags" {
	mount_stream 'adc/channels = 0-2' 'adc/trigger = external-gated'
	open_stream
	advance 10ms
	trigger 3 2ms
	echo low >sim/counter0/input
	trigger 3 2ms
	echo high >sim/counter0/input
	trigger 2
	advance 2ms
	trigger 1 2ms
	rows >"$T/out"
	[ "$(audit "$T/out")" = '2 1' ]
	is adc/lost 1
	[[ $(tail -n1 "$T/out") == 0.012,,0.625,1.25 ]]
}

@test "the gated pacer converts only while DI0 is high, and a pause is no loss" {
	mount_stream 'adc/channels = 1' 'adc/trigger = pacer-gated' 'sim/port0/bit0 = 0'
	open_stream
	for level in 0 1 0 1; do
		echo $level >sim/port0/bit0
		advance 10500us
	done
	is adc/lost 0
	advance stall 4ms
	advance 1ms
	rows >"$T/out"
	[ "$(audit "$T/out")" = '25 3' ]
	is adc/lost 3
}

@test "a board that vanishes ends the stream with EIO" {
	mount_stream
	spawn cat adc/stream >"$T/out" 2>"$T/err"
	wait_for grep -q time "$T/out"
	echo unplugged >sim/fault
	advance 200ms
	wait_for grep -q 'Input/output error' "$T/err"
	next_event 'source=board state=missing'
}

@test "closing the stream does not hide a reset" {
	mount_stream
	open_stream
	advance 20ms
	echo reset >sim/fault
	exec 8<&-
	next_event 'source=board state=reset'
	is health reset
}
