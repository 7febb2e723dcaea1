#!/usr/bin/env bats
# sim/: pins, wires, the clock and faults.

load helper
load dio4806_helper

@test "pins are driven and released, by the byte or the bit" {
	mount_stepped 'port0/pull = bit0=down'
	put sim/port0/value 0x0f
	is port0/value 15
	put sim/port0/bit7 z
	put sim/port0/bit1 low
	is sim/port0/value $((0x8d))
	put sim/port0/value Z
	is port0/value 254
	is sim/port0/bit0 0
}

@test "an output wins over the outside, and a line without a pull keeps its level" {
	mount_stepped 'port1/pull = none' 'sim/port1/value = 0x0f'
	put port1/direction 'out 0x55'
	is sim/port1/value $((0x55))
	put port1/direction in
	put sim/port1/value z
	is port1/value 15
}

@test "wires join ports and bits, in either direction, until they are cut" {
	mount_stepped 'port1/direction = out 0x5a'
	is sim/wires none
	put sim/wires 'port1 port0, port1/bit0 port2/bit7'
	put sim/wires 'port0 port5'
	is sim/wires $'port1 port0\nport1/bit0 port2/bit7\nport0 port5'
	is ports '90 90 127 255 255 90'
	put port1/direction in
	put port5/direction 'out 3'
	is ports '3 3 255 255 255 3'
	put sim/wires none
	is ports '255 255 255 255 255 3'
}

@test "a second wire to the same place replaces the first" {
	mount_stepped 'port1/direction = out 1' 'port3/direction = out 3'
	put sim/wires $'port1 port0\nport3 port0'
	is sim/wires 'port3 port0'
	is port0/value 3
}

@test "an output line can interrupt, clock and gate" {
	mount_stepped 'port1/direction = out' 'irq_select = 0' 'irq_source = ext1' \
		'counter0/clock = external' 'irq/enable = ext1' \
		'sim/wires = port1/bit0 ext1, port1/bit1 counter0/input, port1/bit2 counter0/gate'
	put port1/value 5
	next_event 'source=ext1 via=irq status=0x40'
	put counter0/total 0
	put port1/bit1 $'1\n0\n1\n0\n1'
	put port1/bit2 0
	put port1/bit1 $'0\n1\n0'
	is counter0/total 2
}

@test "every edge of a wired counter output arrives, from time or from a burst" {
	mount_stepped 'sim/wires = counter0 port0/bit0' 'counter0/frequency = 1kHz' 'irq/enable = port0'
	advance 10.2ms
	has irq/counts '^port0=20$'
	put counter0/clock external
	put sim/counter0/pulses 16000
	has irq/counts '^port0=24$'
}

@test "a wire can clock an earlier counter" {
	mount_stepped 'counter0/clock = external' 'counter2/clock = external' \
		'sim/wires = counter2 counter0/input' 'counter2/mode = 2' 'counter2/count = 10' \
		'counter0/total = 0'
	put sim/counter2/pulses 1000
	is counter0/total 100
	put sim/counter2/input 10kHz
	advance 1s
	is counter0/total 1100
}

@test "a wire that feeds back does not hang the board" {
	mount_stepped 'counter0/mode = 2' 'counter0/count = 2' 'sim/wires = counter0 counter0/gate'
	timeout 60 sh -c 'echo 1h >sim/advance'
	is counter0/output 1
}

@test "a bad wire is refused with the rest of its write, and there is room for 32" {
	mount_stepped
	for wire in port1 'port1 port1' 'port1 port0/bit0' 'port6 port0' 'ext1 port0/bit0' \
		'port1/bit8 ext1' 'port1/bit0 counter0' 'aout0 ain0' 'port1 port0 port2'; do
		refused EINVAL sim/wires "port3 port2, $wire" 'a wire goes from an output'
	done
	is sim/wires none
	wires=$(printf 'port5/bit0 %s\n' port{0,1,2,3}/bit{0..7})
	refused ERANGE sim/wires "$wires"$'\nport5 port4' 'room for 32'
	is sim/wires none
	put sim/wires "$wires"
	is sim/wires "$wires"
}

@test "a clock input takes a rate or single levels" {
	mount_stepped 'counter0/clock = external' 'counter0/total = 0'
	put sim/counter0/input 2.5kHz
	is sim/counter0/input 2500
	advance 2s
	put sim/counter0/input off
	advance 2s
	is counter0/total 5000
	put sim/counter0/input $'low\nhigh\nlow\nz'
	is counter0/total 5002
}

@test "a gate takes a level, a square wave, or a high time and a period" {
	mount_stepped 'counter0/total = 0'
	is sim/counter0/gate 1
	advance 1ms
	put sim/counter0/gate 50Hz
	is sim/counter0/gate 0
	advance 100ms
	is counter0/total $((8000 + 400000))
	put sim/counter0/gate '250us 1ms'
	advance 100ms
	is counter0/total $((8000 + 400000 + 200000))
	put sim/counter0/gate z
	advance 1ms
	is counter0/total $((16000 + 400000 + 200000))
}

@test "manual time stands still, and stamps the events" {
	mount_stepped 'counter0/mode = 0' 'counter0/count = 60000' 'irq/enable = port0'
	is sim/clock manual
	advance 1ms
	is counter0/count 52001
	put sim/port0/bit0 0
	is counter0/count 52001
	advance 1.5s
	put sim/port0/bit0 1
	mapfile -t times < <(timeout 30 head -n2 irq/events | sed 's/.* time=\([0-9]*\)\.\([0-9]*\) .*/\1\2/')
	[ $((times[1] - times[0])) -eq 1500000 ]
}

@test "a step runs every poll, and a stall runs one" {
	mount_stepped 'irq/enable = port1'
	before=$(accesses)
	advance 20ms
	[ "$(accesses)" -eq $((before + 20)) ]
	advance stall 20ms
	[ "$(accesses)" -eq $((before + 21)) ]
}

@test "real time goes on from where manual time stopped" {
	mount_stepped 'counter0/mode = 0' 'counter0/count = 60000'
	advance 1ms
	is counter0/output 0
	put sim/clock real
	wait_for grep -qx 1 counter0/output
	refused EINVAL sim/advance 1ms 'write manual to sim/clock'
}

@test "the simulator's files state their limits" {
	mount_stepped 'irq/enable = port1'
	untouched ERANGE sim/advance 2h 1h
	untouched ERANGE sim/advance 1001s 'one step may be 1000 s'
	untouched ERANGE sim/counter0/pulses 1000000001 1000000000
	untouched ERANGE sim/counter0/input 11MHz '10 MHz'
	untouched ERANGE sim/counter0/gate 2MHz '1 MHz'
	untouched ERANGE sim/counter0/gate '2ms 1ms' 2ms
	untouched ERANGE sim/port0/value $'0\n256' 255
	untouched EINVAL sim/ext1 up up
	untouched EINVAL sim/clock fast fast
	untouched EINVAL sim/fault smoke smoke
}

@test "a reset drops the outputs and stops the counters" {
	mount_stepped 'port1/direction = out 0' 'counter0/frequency = 1kHz'
	advance 100us
	is sim/counter0/output 1
	put sim/fault reset
	is sim/fault none
	is sim/port1/value 255
	advance 1ms
	is sim/counter0/output 0
	refused EIO port1/value 1 'was reset'
}

@test "an unplugged board reads 0xff and raises no interrupt" {
	mount_stepped 'irq/enable = port0'
	put sim/fault unplugged
	is sim/fault unplugged
	put sim/port0/bit0 0
	no_event
	fails_with EIO cat port0/value
	has trace 'access=check offset=0x11 register=irq_status value=0xff'
}
