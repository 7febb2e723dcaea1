#!/usr/bin/env bats
# What every model does alike. port0 is an input and port1 can be an output on all of them.
# tests/chips/run.sh runs this once more, on a GPIO chip of a real kernel.
# shellcheck disable=SC2317 # the checks are called by name
# suite: long

load helper
load models

EVERY_MODEL=("${MANUAL_MODELS[@]}" gpiochip modbus 8255)
BUS=sim
[ -z "${IN_GUEST:-}" ] || load ../chips/kernel-side

# on_every_model FUNCTION [PATTERN]: leaves out the models that match the extended expression.
on_every_model() {
	local name chosen=()
	for name in "${EVERY_MODEL[@]}"; do
		[[ $name =~ ^(${2:-})$ ]] || chosen+=("$name")
	done
	on_boards "$1" "${chosen[@]}"
}

count_ports() {
	wc -w <ports
}

@test "the suite covers every model but the named 8255 cards" {
	[ "$("$BOARDFS" models | sed -n 's/^\([^ :]*\):.*/\1/p' | xargs)" = "${MANUAL_MODELS[*]} gpiochip modbus 8255 ${CARDS[*]}" ]
}

@test "the tree has the common files" {
	check() {
		local port
		is model "$MODEL"
		is health ok
		has info "^bus=$BUS$"
		[[ $MODEL =~ gpiochip|modbus ]] || has jumpers '0x300'
		ls jumpers last_error watchdog trace irq/{events,sources,enable,counts}
		[ "$BUS" != sim ] || ls sim/{wires,fault,pins.vcd}
		[[ $MODEL =~ gpiochip|modbus ]] || ls counter{0,1,2}/{mode,count,preset,bcd,output,status,clock,frequency,total}
		for ((port = 0; port < $(count_ports); port++)); do
			ls "port$port"/{value,bit{0..7},direction,pull,label}
			[ "$BUS" != sim ] || ls "sim/port$port/value"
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
		before=$(pin_moves)
		while read -r file; do
			cat "$file" >/dev/null
		done < <(find . -type f -perm -400 ! -name events ! -name stream ! -path './measure/*')
		[ "$(pin_moves)" = "$before" ]
		is port1/direction out
	}
	on_every_model check
}

@test "inputs follow the pins" {
	check() {
		is port0/direction in
		drive_port 0 0x5a
		is port0/value 90
		is port0/bit1 1
		is port0/bit7 0
		drive_pin 0 7 1
		has ports '^218 '
		has status '^port0/value=218$'
	}
	on_every_model check
}

@test "outputs follow value, bits, masks and ports" {
	check() {
		echo out 0x0f >port1/direction
		pins_are 1 15
		echo 0b10100101 >port1/value
		pins_are 1 165
		echo on >port1/bit1
		echo 0x40 >port1/set
		echo 0x81 >port1/clear
		echo 0x0c >port1/toggle
		pins_are 1 106
		is port1/value 106
		put ports "$(awk '{ for (i = 1; i <= NF; i++) $i = i == 2 ? 33 : "-"; print }' ports)"
		pins_are 1 33
	}
	on_every_model check
}

@test "every port that can turn drives its own pins, and lets them go" {
	check() {
		local port
		for ((port = 0; port < $(count_ports); port++)); do
			drive_port "$port" 0x3c
			echo "out $((0x81 + port))" >"port$port/direction"
		done
		for ((port = 0; port < $(count_ports); port++)); do
			pins_are "$port" $((0x81 + port))
			echo in >"port$port/direction"
			is "port$port/value" 60
		done
	}
	on_every_model check 'diamond-.*|modbus'
	fixed() {
		refused EOPNOTSUPP port0/direction out 'always an input'
		refused EOPNOTSUPP port1/direction in 'always an output'
	}
	[ "$BUS" != sim ] || on_boards fixed diamond-mm diamond-mm-na modbus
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
		if [[ ! $MODEL =~ gpiochip|modbus ]]; then
			refused EOPNOTSUPP port1/direction 0x0f
			refused ERANGE counter0/mode 6
			refused EINVAL counter0/count 100 'no mode'
		fi
		refused EINVAL irq/enable port9
		[ "$(register_writes)" = "$before" ]
		pins_are 1 85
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
		pins_are 1 255
	}
	on_every_model check
}

@test "a pulse ends on time, and the watchdog applies the safe value" {
	check() {
		echo low >port1/direction
		echo bit3 250ms >port1/pulse
		advance 249ms
		# A real clock cannot be stopped there.
		[ "$BUS" != sim ] || pins_are 1 8
		advance 1ms
		pins_become 1 0
		[[ $(pin_history port1_bit3) == *010 ]]
		echo 0x42 >port1/safe
		echo 1s >watchdog
		advance 1s
		pins_become 1 66
		next_event source=watchdog
	}
	on_every_model check
}

@test "named lines have logical values and edges" {
	check() {
		pins_are 1 8 0x08
		echo on >lines/pump
		pins_are 1 0 0x08
		has pinout 'path=port1/bit3 line=pump$'
		drive_pin 0 0 1
		advance 1ms
		next_event 'source=door value=1'
		no_event
	}
	local low=
	[ "$BUS" != sim ] || low='sim/port0/bit0 = 0'
	KEYS=$low'
		[board.lines.pump]
		line = port1/bit3
		active_low = yes
		initial = off
		[board.lines.door]
		line = port0/bit0
		edge = both' on_every_model check
}

port_events() {
	local first=0x09
	# gpio-sim moves one line at a time.
	[ "$BUS" = sim ] || first=0x08
	drive_port 0 0
	echo port0 >irq/enable
	advance 5ms
	no_event
	drive_port 0 "$first"
	advance 5ms
	event_like "source=port0 via=(irq|latch|sample)( status=0x..)? value=$first changed=$first"
	echo 0x80 >port0/watch
	drive_port 0 0x01
	advance 5ms
	no_event
	echo 0x80 >port0/match
	drive_port 0 0x81
	advance 5ms
	event_like 'source=port0 .* value=0x81 changed=0x80'
	echo none >irq/enable
	drive_port 0 0
	advance 5ms
	no_event
	has irq/counts '^port0=2$'
}

@test "port0 is an event source, with the interrupt line" {
	on_every_model port_events
}

@test "port0 is an event source, without the line" {
	KEYS='irq = none' on_every_model port_events '8255|modbus'
}

@test "a restart adopts the board and moves no pin" {
	check() {
		local before
		echo out 0xc3 >port1/direction
		before=$(pin_moves)
		crash_and_restart
		has info '^start=adopted$'
		is port1/value 195
		[ "$(pin_moves)" = "$before" ]
	}
	on_every_model check
}

@test "a board that has gone gives EIO, and works when it is back" {
	check() {
		echo low >port1/direction
		unplug
		fails_with EIO cat port0/value
		refused EIO port1/value 1 'does not answer'
		is health missing
		# The kernel makes a new chip of one that comes back.
		[ "$BUS" = sim ] || return 0
		echo none >sim/fault
		pins_are 1 0
		echo 7 >port1/value
		pins_are 1 7
	}
	on_every_model check
}
