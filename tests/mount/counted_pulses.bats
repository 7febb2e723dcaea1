#!/usr/bin/env bats
# on TIME every PERIOD N times.

load helper
load boards
load keeper

STEP=('[board.lines.step]' 'line = port1/bit0' 'initial = off' 'safe = off')

mount_stepper() {
	mount_any "$@" "${STEP[@]}"
	MADE=0
	MADE=$(pulses)
}

# The rising edges at the pin since the mount.
pulses() {
	local history rest
	history=$(pin_history port1_bit0)
	rest=${history//01/}
	echo $(((${#history} - ${#rest}) / 2 - MADE))
}

makes_them_all() {
	mount_stepper "$1"
	echo on 1ms every 2ms 200 times >lines/step
	advance 398500us
	is lines/step 1
	advance 1ms
	is lines/step 0
	advance 1s
	[ "$(pulses)" = 200 ]
}

@test "exactly that many pulses are made, on every board" {
	TESTED_MODELS+=(gpiochip)
	on_every_board makes_them_all
}

@test "a late daemon stretches the train, and skips no pulse" {
	mount_stepper dio4806
	echo on 1ms every 3ms 5 times >lines/step
	advance stall 1h
	is lines/step 0
	advance 1999us
	is lines/step 0
	advance 1us
	is lines/step 1
	# A little lateness is made up for in the next phase.
	advance stall 1400us
	advance 1600us
	is lines/step 1
	for _ in $(seq 9); do advance stall 1s; done
	[ "$(pulses)" = 5 ]
}

@test "kills and reloads in real time lose no pulse and add none" {
	mount_stepper dio4806
	echo real >sim/clock
	echo on 500us every 1ms 1500 times >lines/step
	for _ in 1 2 3 4; do
		kill_worker
		"$BOARDFS" reload "$T/mountpoints.ini"
	done
	python3 -c 'import select
waiter = select.poll()
line = open("lines/step")
waiter.register(line, select.POLLWRBAND)
assert waiter.poll(60000)[0][1] == select.POLLWRBAND'
	[ "$(pulses)" = 1500 ]
	is lines/step 0
}

@test "a bus error holds the train, which then goes on" {
	mount_stepper gpiochip
	echo on 10ms every 20ms 5 times >lines/step
	advance 15ms
	echo failing >sim/fault
	advance 1s
	is health missing
	echo none >sim/fault
	advance 2s
	[ "$(pulses)" = 5 ]
	is lines/step 0
}

@test "a line that is on already rests first" {
	mount_stepper dio4806
	echo on >lines/step
	echo on 1ms every 2ms 3 times >lines/step
	advance 1s
	[ "$(pulses)" = 4 ]
	echo off 100us every 200us 1 time >lines/step
	advance 1s
	[[ $(pin_history port1_bit0) == *0101 ]]
}

@test "a write or a safe value ends the train" {
	mount_stepper dio4806
	echo on 1ms every 2ms 100 times >lines/step
	advance 5500us
	echo 0 >port1/value
	advance 1s
	[ "$(pulses)" = 3 ]
	echo on 1ms every 2ms 100 times >lines/step
	echo 4500us >watchdog
	advance 1s
	[ "$(pulses)" = 6 ]
	is lines/step 0
}

@test "pulses and periods may last a day" {
	mount_stepper dio4806
	echo on 2h every 24h 2 times >lines/step
	kill_worker
	advance stall 1h
	advance 3599s
	is lines/step 1
	advance 1s
	is lines/step 0
	for _ in $(seq 22); do advance 1h; done
	is lines/step 1
	echo on 24h >lines/step
	for _ in $(seq 23); do advance 1h; done
	is lines/step 1
}

@test "limits and mistakes are refused" {
	mount_stepper dio4806
	for text in '99us every 1ms 2 times' '1ms every 1099us 2 times' '1ms every 2ms 0 times' '1ms every 2ms -1 times' \
		'1ms every 2ms 1000000001 times' '1h every 25h 2 times' '25h' '500us every 2ms'; do
		refused ERANGE lines/step "on $text"
	done
	for text in '1ms every 2ms many times' '1ms every 5 times' '1ms 5 times' '1ms every 2ms 1.5 times'; do
		refused EINVAL lines/step "on $text"
	done
	[ "$(pulses)" = 0 ]
}
