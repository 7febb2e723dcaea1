#!/usr/bin/env bats
# Many new workers, under a toggling writer, blocked readers and a stream of events.
# suite: long

load helper

# Each change of port1/bit0 comes back as an event of port0, so an extra one would be counted.
storm() {
	mount_board dio4806 'event_buffer = 16MiB' 'port1/direction = out 0' 'sim/wires = port1 port0' \
		'port3/direction = out 0xa5' \
		'[timer]' 'mount = timer' 'model = dio4806' 'bus = sim' 'counter0/clock = external' 'counter1/clock = internal'
	echo port0 >irq/enable
	echo manual >"$T/timer/sim/clock"
	echo 0 >"$T/timer/counter0/total"
	echo 1kHz >"$T/timer/counter1/frequency"
	echo 500us >"$T/timer/sim/advance"
	echo counter1 >"$T/timer/irq/enable"
	python3 "$ROOT/tests/mount/handover.py" "$@" "$DAEMON" 3>&-
	is sim/port3/value 165
}

@test "1,000 kills cause no error, no extra pin change and no gap" { storm kills 1000; }

@test "nor do as many reloads" { storm reloads "${RELOADS:-1000}"; }
