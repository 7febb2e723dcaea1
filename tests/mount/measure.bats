#!/usr/bin/env bats
# The four counter functions, on each board that can be wired for them.
# shellcheck disable=SC2317 # the checks are called by name

load helper
load models

# on_wired_boards FUNCTION: $TICK is counter 1's clock period.
on_wired_boards() {
	local wired='counter_wiring = yes'
	TICK=1e-6 KEYS=$wired on_boards "$1" 104-dio-48s 104-dio-24s
	TICK=250e-9 KEYS=$wired$'\ncounter0/clock = external\ncounter2/clock = external' \
		on_boards "$1" onyx-mm
	TICK=125e-9 KEYS=$wired$'\ncounter0/clock = external\ncounter1/clock = internal' \
		on_boards "$1" dm5806 dm6806 dio4806
}

measuring() {
	[ "$(cat counter1/mode)" != none ]
}

idle() {
	[ "$(cat counter{0,1,2}/mode | xargs)" = 'none none none' ]
}

@test "frequency is measured from 1 kHz to 500 kHz" {
	check() {
		local hz
		for hz in 1000 1234.5 32768 499999 500000; do
			echo "${hz}Hz" >sim/counter0/input
			near measure/frequency "$hz" 1
		done
		idle
	}
	on_wired_boards check
}

@test "events are counted exactly, past 16 bits" {
	check() {
		echo 0 >counter0/total
		is counter0/total 0
		echo 1 >sim/counter0/pulses
		is counter0/total 1
		echo 99999 >sim/counter0/pulses
		echo stop >counter0/total
		echo 5 >sim/counter0/pulses
		is counter0/total 100000
		idle
		echo start >counter0/total
		echo 500kHz >sim/counter0/input
		advance 2s
		is counter0/total 1100000
	}
	on_wired_boards check
}

@test "a square wave comes out from 1 Hz to 250 kHz" {
	check() {
		local hz periods
		for hz in 1 60 1000 250000; do
			echo "${hz}Hz" >counter2/frequency
			near counter2/frequency "$hz"
		done
		echo counter2 port0/bit0 >sim/wires
		for hz in 1 1000 250000; do
			echo "${hz}Hz" >counter2/frequency
			periods=$(pin_history port0_bit0 | tr -cd 1 | wc -c)
			advance "$((100 * 1000000 / hz))us"
			periods=$(($(pin_history port0_bit0 | tr -cd 1 | wc -c) - periods))
			((periods >= 99 && periods <= 101)) || fail "$periods periods at $hz Hz"
		done
		refused ERANGE counter2/frequency 3MHz 'can give'
	}
	on_wired_boards check
}

@test "pulse width is measured from microseconds to a second" {
	check() {
		echo 250us 1ms >sim/counter1/gate
		near measure/pulse_width 0.00025 "$TICK"
		echo 10us 100us >sim/counter1/gate
		near measure/pulse_width 0.00001 "$TICK"
		echo 50Hz >sim/counter1/gate
		near measure/pulse_width 0.01
		echo 1s 1.2s >sim/counter1/gate
		near measure/pulse_width 1
		idle
	}
	on_wired_boards check
}

@test "no signal gives 0 Hz, or a time-out that names the gate" {
	check() {
		local level
		is measure/frequency 0
		for level in 0 1; do
			echo "$level" >sim/counter1/gate
			fails_with ETIMEDOUT cat measure/pulse_width
			has last_error 'no whole pulse .* counter1'
		done
		idle
	}
	on_wired_boards check
}

@test "a counter that is in use gives EBUSY and is left running" {
	check() {
		local n file
		for n in 0 1 2; do
			echo 2 >"counter$n/mode"
			echo 1000 >"counter$n/count"
			for file in frequency pulse_width; do
				fails_with EBUSY cat "measure/$file"
				has last_error "counter$n is programmed"
			done
			is "counter$n/preset" 1000
			echo none >"counter$n/mode"
		done
		echo 0 >counter0/total
		fails_with EBUSY cat measure/frequency
		refused EBUSY counter1/frequency 1kHz 'gate of counter0'
		refused EBUSY counter2/frequency 1kHz 'gate of counter0'
	}
	on_wired_boards check
}

@test "the wiring must be declared, and is checked" {
	check() {
		fails_with EOPNOTSUPP cat measure/frequency
		has last_error 'counter_wiring = yes'
	}
	on_boards check 104-dio-48s onyx-mm dm5806 dio4806
	cut() {
		echo none >sim/wires
		fails_with EIO cat measure/frequency
		has last_error 'OUT1 does not reach CLK2'
		idle
	}
	KEYS='counter_wiring = yes' on_boards cut 104-dio-48s onyx-mm
	KEYS='counter_wiring = yes
		counter0/clock = external
		counter1/clock = internal
		counter2/clock = external' on_boards cut dm5806
	board dm5806 'counter_wiring = yes'
	fails_with EOPNOTSUPP cat measure/frequency
	has last_error 'counter0/clock = external.*P5'
	board diamond-mm 'ain_range = +-5V'
	[ ! -e measure ]
}

@test "the ONYX gets its clocks back afterwards" {
	board onyx-mm 'counter_wiring = yes' 'counter1/clock = cascade' 'sim/counter0/input = 10kHz'
	near measure/frequency 10000
	[ "$(cat counter{0,1,2}/clock | xargs)" = 'internal cascade internal' ]
	[[ $(register_writes) == *0c=0d ]]
}

# Worth trying again if the measurement has timed out meanwhile, as it may on a loaded machine.
live_during_a_measurement() {
	spawn cat measure/pulse_width
	READER=$!
	until measuring || ! kill -0 "$READER" 2>/dev/null; do sleep 0.01; done
	echo 0x55 >port1/value &&
		is sim/port1/value 85 &&
		has status '^port1/value=85$' &&
		refused EBUSY counter0/mode none 'taken by a measurement' &&
		fails_with EBUSY cat measure/frequency &&
		measuring
}

@test "other files stay live during a measurement, and the counters are busy" {
	mount_board 104-dio-48s 'counters = yes' 'counter_wiring = yes' 'port1/direction = low'
	wait_for live_during_a_measurement
	kill "$READER"
	wait_for idle
}
