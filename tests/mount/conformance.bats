#!/usr/bin/env bats
# What every model does alike. port0 is an input and port1 can be an output on all of them.
# shellcheck disable=SC2317 # the checks are called by name
# suite: long

load helper
load models

EVERY_MODEL=(dio4806 dm5806 dm6806 onyx-mm 104-dio-48s 104-dio-24s diamond-mm diamond-mm-na)

on_every_model() {
	on_boards "$1" "${EVERY_MODEL[@]}"
}

count_ports() {
	wc -w <ports
}

@test "the suite covers every model" {
	[ "$("$BOARDFS" models | sed -n 's/^\([^ :]*\):.*/\1/p' | xargs)" = "${EVERY_MODEL[*]}" ]
}

@test "the tree has the common files" {
	check() {
		local port
		is model "$MODEL"
		is health ok
		has info '^bus=sim$'
		has jumpers '0x300'
		ls last_error watchdog trace irq/{events,sources,enable,counts} sim/{wires,fault,pins.vcd}
		ls counter{0,1,2}/{mode,count,preset,bcd,output,status,clock,frequency,total}
		for ((port = 0; port < $(count_ports); port++)); do
			ls "port$port"/{value,bit{0..7},direction,pull,label} "sim/port$port/value"
			has status "^port$port/value=[0-9]+$"
			[ "$(grep -o "path=port$port/bit." pinout | sort -u | wc -l)" -eq 8 ]
		done
		[ ! -e "port$port" ]
	} >/dev/null
	on_every_model check
}

@test "listing touches no register, and reading moves no pin" {
	check() {
		local before file
		echo out 0xa5 >port1/direction
		before=$(grep -E '^(accesses|checks)=' info)
		ls -lR . >/dev/null
		[ "$(grep -E '^(accesses|checks)=' info)" = "$before" ]
		before=$(grep '^[01]' sim/pins.vcd)
		while read -r file; do
			cat "$file" >/dev/null
		done < <(find . -type f -perm -400 ! -name events ! -name stream ! -path './measure/*')
		[ "$(grep '^[01]' sim/pins.vcd)" = "$before" ]
		is port1/direction out
	}
	on_every_model check
}

@test "inputs follow the pins" {
	check() {
		is port0/direction in
		echo 0x5a >sim/port0/value
		is port0/value 90
		is port0/bit1 1
		is port0/bit7 0
		echo 1 >sim/port0/bit7
		has ports '^218 '
		has status '^port0/value=218$'
	}
	on_every_model check
}

@test "outputs follow value, bits, masks and ports" {
	check() {
		echo out 0x0f >port1/direction
		is sim/port1/value 15
		echo 0b10100101 >port1/value
		is sim/port1/value 165
		echo on >port1/bit1
		echo 0x40 >port1/set
		echo 0x81 >port1/clear
		echo 0x0c >port1/toggle
		is sim/port1/value 106
		is port1/value 106
		put ports "$(awk '{ for (i = 1; i <= NF; i++) $i = i == 2 ? 33 : "-"; print }' ports)"
		is sim/port1/value 33
	}
	on_every_model check
}

@test "every port that can turn drives its own pins, and lets them go" {
	check() {
		local port
		for ((port = 0; port < $(count_ports); port++)); do
			echo 0x3c >"sim/port$port/value"
			echo "out $((0x81 + port))" >"port$port/direction"
		done
		for ((port = 0; port < $(count_ports); port++)); do
			is "sim/port$port/value" $((0x81 + port))
			echo in >"port$port/direction"
			is "port$port/value" 60
		done
	}
	on_boards check "${EVERY_MODEL[@]:0:6}"
	fixed() {
		refused EOPNOTSUPP port0/direction out 'always an input'
		refused EOPNOTSUPP port1/direction in 'always an output'
	}
	on_boards fixed "${EVERY_MODEL[@]:6}"
}

@test "a refused write gives its errno and a reason, and reaches no register" {
	check() {
		local before
		echo out 0x55 >port1/direction
		before=$(register_writes)
		refused EPERM port0/bit0 1 input
		refused EPERM port0/value 1 input
		refused ERANGE port1/value 256
		refused EINVAL port1/value 010
		refused EINVAL port1/value $'1\n2\nthree' 'value 3'
		refused EINVAL port1/direction 1 bare
		refused EOPNOTSUPP port1/direction 0x0f
		refused ERANGE counter0/mode 6
		refused EINVAL counter0/count 100 'no mode'
		refused EINVAL irq/enable port9
		[ "$(register_writes)" = "$before" ]
		is sim/port1/value 85
	}
	on_every_model check
}

@test "a repeated direction writes nothing" {
	check() {
		local before
		echo high >port1/direction
		before=$(register_writes)
		echo out >port1/direction
		echo in >port0/direction
		[ "$(register_writes)" = "$before" ]
		is sim/port1/value 255
	}
	on_every_model check
}

@test "a pulse ends on time, and the watchdog applies the safe value" {
	check() {
		echo low >port1/direction
		echo bit3 250ms >port1/pulse
		advance 249ms
		is sim/port1/value 8
		advance 1ms
		is sim/port1/value 0
		echo 0x42 >port1/safe
		echo 1s >watchdog
		advance 1s
		is sim/port1/value 66
		next_event source=watchdog
	}
	on_every_model check
}

@test "named lines have logical values and edges" {
	check() {
		is sim/port1/bit3 1
		echo on >lines/pump
		is sim/port1/bit3 0
		has pinout 'path=port1/bit3 line=pump$'
		echo 1 >sim/port0/bit0
		advance 1ms
		next_event 'source=door value=1'
		no_event
	}
	KEYS='sim/port0/bit0 = 0
		[board.lines.pump]
		line = port1/bit3
		active_low = yes
		initial = off
		[board.lines.door]
		line = port0/bit0
		edge = both' on_every_model check
}

port_events() {
	echo 0 >sim/port0/value
	echo port0 >irq/enable
	advance 5ms
	no_event
	echo 0x09 >sim/port0/value
	advance 5ms
	event_like 'source=port0 via=(irq|latch|sample)( status=0x..)? value=0x09 changed=0x09'
	echo 0x80 >port0/watch
	echo 0x01 >sim/port0/value
	advance 5ms
	no_event
	echo 0x80 >port0/match
	echo 0x81 >sim/port0/value
	advance 5ms
	event_like 'source=port0 .* value=0x81 changed=0x80'
	echo none >irq/enable
	echo 0 >sim/port0/value
	advance 5ms
	no_event
	has irq/counts '^port0=2$'
}

@test "port0 is an event source, with the interrupt line" {
	on_every_model port_events
}

@test "port0 is an event source, without the line" {
	KEYS='irq = none' on_every_model port_events
}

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
	on_every_model counter_events
}

@test "counter1 is sampled without the line" {
	check() {
		has irq/sources '^counter1 sampled'
		counter_events
	}
	KEYS='irq = none' on_every_model check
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
	KEYS='counter0/clock = external' on_every_model check
}

@test "a restart adopts the board and moves no pin" {
	check() {
		local before
		echo out 0xc3 >port1/direction
		before=$(grep '^[01]' sim/pins.vcd)
		kill_daemon
		fusermount3 -uz "$B"
		start_daemon
		cd "$B"
		has info '^start=adopted$'
		is port1/value 195
		[ "$(grep '^[01]' sim/pins.vcd)" = "$before" ]
	}
	on_every_model check
}

@test "a board that has gone gives EIO, and works when it is back" {
	check() {
		echo low >port1/direction
		echo unplugged >sim/fault
		fails_with EIO cat port0/value
		refused EIO port1/value 1 'does not answer'
		is health missing
		echo none >sim/fault
		is sim/port1/value 0
		echo 7 >port1/value
		is sim/port1/value 7
	}
	on_every_model check
}
