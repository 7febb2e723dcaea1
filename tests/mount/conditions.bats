#!/usr/bin/env bats
# boardfs wait with conditions.

load helper
load boards
load keeper
load waiter

LINES_INI=('[board.lines.door]' 'line = port0/bit1' '[board.lines.stop]' 'line = port0/bit2' 'active_low = yes')
TEMP=('[board.lines.temp]' 'line = ain0' 'volts = 0 4' 'range = -100 100' 'valid = 0.1 4.5')

mount_lines() { mount_any dio4806 'sim/port0/value = 0' "$@" "${LINES_INI[@]}"; }

# holds CONDITION...: each does at once, and is printed.
holds() {
	local condition
	for condition; do
		run -0 "$BOARDFS" wait -t 0 "$condition"
		[ "$output" = "$condition" ]
	done
}

does_not_hold() {
	run -124 "$BOARDFS" wait -t 0 "$@"
	[ -z "$output" ]
}

# is_refused PATTERN ARGUMENT...
is_refused() {
	run -1 --separate-stderr timeout 30 "$BOARDFS" wait "${@:2}"
	# shellcheck disable=SC2154
	[[ -z $output && $stderr == *$1* ]] || fail "wait ${*:2}: '$output' '$stderr'"
}

@test "the condition that comes to hold is printed as it was typed, on any board" {
	mount_lines '[other]' 'mount = other' 'model = gpiochip' 'bus = sim' 'use = 0-7' 'sim/port0/value = 0'
	waiter lines/door=ON lines/stop=off ../other/port0/bit3!=0 >"$T/out"
	echo 1 >sim/port0/bit2
	ends_with 0 $!
	is "$T/out" lines/stop=off
	waiter lines/door=ON ../other/port0/bit3!=0 >"$T/out"
	echo 1 >../other/sim/port0/bit3
	ends_with 0 $!
	is "$T/out" ../other/port0/bit3!=0
	no_event
}

@test "of several that hold, the first argument is printed" {
	mount_lines
	run -0 "$BOARDFS" wait lines/door=on health=ok lines/door=off
	[ "$output" = health=ok ]
	run -1 sh -c "'$BOARDFS' wait health=ok >/dev/full"
}

@test "a short pulse counts beside files that are read at intervals" {
	mount_lines
	waiter health=missing 'lines/door>0' >"$T/out"
	kill -STOP $!
	put sim/port0/bit1 $'1\n0'
	kill -CONT $!
	ends_with 0 $!
	is "$T/out" 'lines/door>0'
}

@test "each operator compares numbers exactly" {
	mount_lines 'counter0/clock = external' 'counter0/total = 100' 'sim/counter1/input = 2.5'
	holds counter0/total{=100,=100.0,=0x64,!=99,'<101','<=100','>99.999','>=100','>-200'} \
		sim/counter1/input{=2.50,'>2.49','<10','>.5'} port0/value=0 sim/port0/bit0=off
	does_not_hold counter0/total{=10,!=100,'<100','<=99.9','>100','>=100.000001','<-200'} sim/port0/bit0=on
	echo 9007199254740992 >counter0/total
	waiter 'counter0/total>=9007199254740993'
	echo 1 >sim/counter0/pulses
	ends_with 0 $!
	does_not_hold counter0/total=9007199254740992
}

@test "a word is waited for, also in a file that reads as a number meanwhile" {
	mount_lines
	holds health=ok health=OK health!=missing watchdog=off
	echo 1s >watchdog
	waiter watchdog=expired health!=ok >"$T/out"
	advance 1s
	ends_with 0 $!
	is "$T/out" watchdog=expired
}

@test "an analog line is compared in its units, and a broken sensor is an error" {
	mount_any diamond-mm 'sim/ain0 = 1' "${TEMP[@]}"
	holds 'lines/temp<-49' 'lines/temp>-51' 'lines/temp<0'
	waiter 'lines/temp>60'
	echo 3.5 >sim/ain0
	ends_with 0 $!
	waiter 'lines/temp<-90' 2>"$T/err"
	echo 0 >sim/ain0
	ends_with 1 $!
	has "$T/err" '^lines/temp<-90: Input/output error'
	is_refused last_error health=ok 'lines/temp!=5'
}

@test "an average is waited for until it has a value" {
	mount_board diamond-mm 'ain_range = +-5V' 'sim/ain0 = 3' "${TEMP[@]}" 'average = 200ms'
	run -0 "$BOARDFS" wait -t 30 'lines/temp>45'
}

@test "a missing board and an unmount are errors, and a new worker and a reload are not" {
	mount_lines
	waiter port0/value=255
	echo unplugged >sim/fault
	ends_with 1 $!
	echo none >sim/fault
	is health ok
	waiter port0/value=1 lines/door=on >"$T/out"
	kill_worker
	reload
	echo 1 >sim/port0/bit0
	ends_with 0 $!
	is "$T/out" port0/value=1
	waiter "$B/health!=ok"
	stop_daemon
	ends_with 1 $!
}

@test "no event is taken, and no capture or measurement is started" {
	mount_lines 'irq/enable = port0' 'counter_wiring = yes'
	echo 1 >sim/port0/bit0
	ln -s "$B/irq/events" "$T/link"
	for argument in irq/events irq/events=1 "$T/link!=1"; do
		is_refused 'takes events' "$argument"
	done
	is_refused 'starts a measurement' 'measure/frequency>1'
	[[ $(timeout 30 head -n1 irq/events) == *source=port0* ]]
	stop_daemon
	rm -r "$T/state"
	mount_any diamond-mm
	is_refused 'starts a capture' adc/stream=1
}

@test "no byte is taken from a strobed port" {
	mount_any onyx-mm 'port0/mode = strobed'
	is_refused 'strobed port' port0/value=1
	holds 'port1/value>=0'
}

@test "a pin in gpio/ needs no edge" {
	mount_lines 'gpio_base = 0' 'gpio/export = 1'
	waiter gpio/gpio1/value=1
	echo 1 >sim/port0/bit1
	ends_with 0 $!
}

@test "a bad condition is refused, even beside one that holds" {
	mount_lines
	mkfifo "$T/fifo"
	is_refused 'a condition is' health=ok lines/door
	is_refused 'a condition is' =1
	is_refused 'a condition is' 'health!ok'
	is_refused 'one of the operators' health==ok
	is_refused 'must follow' health=
	is_refused 'up to 64' "health=$(printf %065d 1)"
	is_refused 'not a number' 'health>ok'
	is_refused 'not a number' 'port0/value!=5V'
	is_refused "reads 'ok'" 'health>1'
	is_refused 'not one of' health=ok lines/door!=maybe
	is_refused 'never hold' 'lines/door>1'
	is_refused 'one number or word' status!=1
	is_refused 'No such file' health=ok lines/window=on
	is_refused 'not a file of a mounted board' "$T/fifo=1"
	is_refused 'not a file of a mounted board' lines=1
	is_refused 'in quotes' port0/value
}

@test "there is room for 32 conditions" {
	mount_lines
	run -0 "$BOARDFS" wait port0/value={31..0}
	[ "$output" = port0/value=0 ]
	run -2 "$BOARDFS" wait port0/value={32..0}
	[[ $output == *'up to 32'* ]]
}

@test "the form with a value prints nothing, whatever characters its path has" {
	mount_lines
	ln -s "$B" "$T/a=b<c>"
	ln -s "$B/lines/door" "$T/door=front"
	for path in lines/door "$T/a=b<c>/lines/door" "$T/door=front"; do
		run -0 "$BOARDFS" wait "$path" off
		[ -z "$output" ]
		does_not_hold "$path"
	done
	holds "$T/a=b<c>/lines/door=off"
	run -2 "$BOARDFS" wait lines/door off on
}

STEP=('[board.lines.step]' 'line = port1/bit0' 'initial = off')

@test "idle holds at once, and else when a pulse, a blink or a train has ended" {
	mount_any dio4806 "${STEP[@]}"
	holds lines/step=idle port0/bit0=idle
	for work in 'on 10ms' 'on 1ms every 2ms 5 times' 'on 1ms every 2ms'; do
		echo "$work" >lines/step
		waiter lines/step idle >"$T/out"
		advance 7.5ms
		does_not_hold lines/step=idle
		advance 2.5ms
		[ "$work" != 'on 1ms every 2ms' ] || echo off >lines/step
		ends_with 0 $!
		is "$T/out" ''
	done
}

@test "idle is one condition among others, across a new worker and a reload" {
	mount_lines "${STEP[@]}"
	echo on 1ms every 2ms 200 times >lines/step
	waiter lines/door=on lines/step=idle >"$T/out"
	kill_worker
	reload
	put sim/clock real
	ends_with 0 $!
	is "$T/out" lines/step=idle
	[ "$(pin_history port1_bit0 | sed 's/^1//' | tr -d 0 | wc -c)" -eq 200 ]
}

@test "idle is an error on a missing board, and for anything but a digital line" {
	mount_any dio4806 "${STEP[@]}"
	is_refused 'only the operator =' lines/step!=idle
	is_refused 'only a digital line' port1/value=idle
	echo on 1s >lines/step
	waiter lines/step idle
	echo unplugged >sim/fault
	is health missing
	ends_with 1 $!
	is_refused 'Input/output error' lines/step=idle
}
