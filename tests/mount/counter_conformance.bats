#!/usr/bin/env bats
# What every model with an 8254 does alike.
# shellcheck disable=SC2317 # the checks are called by name

load helper
load models

counter_events() {
	echo 100Hz >counter1/frequency
	is counter1/frequency 100
	echo counter1 >irq/enable
	advance 35ms
	for _ in 1 2 3; do
		event_like 'source=counter1 via=(irq|sample)'
	done
	no_event
	advance stall 50ms
	advance 1ms
	event_like 'source=counter1 via=(irq|sample) missed=4'
	no_event
	has irq/counts '^missed=4$'
}

@test "counter1 is an event source that counts what it missed, with the line" {
	on_boards counter_events "${MANUAL_MODELS[@]}"
}

@test "counter1 is sampled without the line" {
	check() {
		has irq/sources '^counter1 sampled'
		counter_events
	}
	KEYS='irq = none' on_boards check "${MANUAL_MODELS[@]}"
	on_boards check 8255
}

@test "a counter counts pulses down, and a total counts them up" {
	check() {
		echo external >counter0/clock
		echo 0 >counter0/mode
		echo 100 >counter0/count
		is counter0/count 100
		echo 41 >sim/counter0/pulses
		is counter0/count 60
		is counter0/output 0
		echo 60 >sim/counter0/pulses
		is counter0/output 1
		echo 0 >counter0/total
		echo 200001 >sim/counter0/pulses
		is counter0/total 200001
	}
	KEYS='counter0/clock = external' on_boards check "${MANUAL_MODELS[@]}" 8255
}
