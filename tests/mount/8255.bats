#!/usr/bin/env bats
# The 8255: the dip of a direction change, and the strobed modes.
# shellcheck disable=SC2317 # the checks are called by name

load helper
load models

# Port A's handshake lines are on port2: INTR 3, STB 4, IBF 5, ACK 6, OBF 7. Port B's are INTR 0,
# IBF or OBF 1, and STB or ACK 2.

# on_strobed_boards FUNCTION: with and without the interrupt line, for $PORT 0 and 1.
on_strobed_boards() {
	local irq
	for PORT in 0 1; do
		if [ "$PORT" = 0 ]; then
			INTR=3 STB=4 IBF=5 ACK=6 OBF=7
		else
			INTR=0 STB=2 IBF=1 ACK=2 OBF=1
		fi
		for irq in 5 none; do
			KEYS="irq = $irq" on_boards "$1" onyx-mm
			KEYS="irq = $irq
				irq_source = pc$INTR
				buffer_bypass = yes
				port2/pull = up" on_boards "$1" dm5806
		done
	done
}

pin_is() {
	is "sim/port2/bit$1" "$2"
}

drive() {
	echo "$2" >"sim/port2/bit$1"
}

strobe() {
	echo "$1" >"sim/port$PORT/value"
	pulse_low "sim/port2/bit$STB"
}

port_event() {
	event_like "source=port$PORT via=(irq|latch) status=0x.. $1"
}

@test "port C turns by halves, and A and B as a whole" {
	check() {
		echo 0xff >sim/port2/value
		echo 0xf0 0x50 >port2/direction
		is port2/direction 0xf0
		is port2/value 95
		echo 0xa0 >port2/value
		is sim/port2/value 175
		refused EPERM port2/bit0 1 'is an input'
		refused EOPNOTSUPP port2/direction 0x03 halves
		refused EOPNOTSUPP port0/direction bit3=out 'as a whole'
	}
	on_boards check dm5806 onyx-mm 104-dio-24s
}

@test "a direction change keeps the other outputs, dips the high ones, and logs it" {
	check() {
		local before
		echo out 0x01 >port1/direction
		before=$(pin_history port1_bit0)
		echo out >port0/direction
		is sim/port1/value 1
		[ "$(pin_history port1_bit0)" = "${before}01" ]
		[ "$(pin_history port1_bit1)" = 10 ]
		wait_for has "$T/log" 'bit 0 of port1 glitched'
	}
	on_boards check dm5806 onyx-mm
}

@test "direction_glitch = refuse gives EBUSY only where an output would dip" {
	check() {
		local before
		before=$(register_writes)
		refused EBUSY port0/direction out 'glitch the output port1/bit[01]'
		[ "$(register_writes)" = "$before" ]
		is port0/direction in
		echo 0 >port1/value
		echo out >port0/direction
		is sim/port0/value 0
	}
	KEYS=$'direction_glitch = refuse\nport1/direction = out 0x01' \
		on_boards check dm5806 onyx-mm 104-dio-48s
}

@test "the other chip never dips" {
	check() {
		local before
		before=$(pin_history port1_bit0)$(pin_history port1_bit1)
		echo out >port3/direction
		[ "$(pin_history port1_bit0)$(pin_history port1_bit1)" = "$before" ]
	}
	KEYS=$'direction_glitch = refuse\nport1/direction = out 0x01' on_boards check onyx-mm 104-dio-48s
}

@test "handshake lines give EBUSY, and the spare lines of port C still work" {
	check() {
		local bit spare=$((PORT ? 4 : 0))
		echo strobed >"port$PORT/mode"
		echo out >port2/direction
		for bit in $INTR $STB $IBF; do
			refused EBUSY "port2/bit$bit" 1 handshake
			refused EBUSY port2/set $((1 << bit)) handshake
			refused EBUSY port2/pulse "bit$bit 1ms" handshake
			refused EBUSY port2/direction "bit$bit=in" handshake
		done
		echo 1 >"port2/bit$spare"
		pin_is "$spare" 1
		echo 255 >port2/value
		is sim/port2/value $((255 - (1 << INTR) - (1 << IBF)))
		echo basic >"port$PORT/mode"
		echo 1 >"port2/bit$IBF"
		pin_is "$IBF" 1
	}
	on_strobed_boards check
}

@test "a strobed input holds its byte until value is read" {
	check() {
		echo strobed >"port$PORT/mode"
		pin_is "$IBF" 0
		strobe 0x42
		echo 0 >"sim/port$PORT/value"
		cat status ports "port$PORT/bit0" port2/value >/dev/null
		advance 10ms
		pin_is "$IBF" 1
		pin_is "$INTR" 0
		is "port$PORT/value" 66
		pin_is "$IBF" 0
		is "port$PORT/bit1" 1
		no_event
	}
	on_strobed_boards check
}

@test "INTE follows irq/enable, and survives a direction change" {
	check() {
		echo strobed >"port$PORT/mode"
		is "port2/bit$STB" 0
		strobe 7
		echo "port$PORT" >irq/enable
		is "port2/bit$STB" 1
		advance 1ms
		port_event value=0x07
		[[ $(pin_history "port2_bit$INTR") == *010 ]]
		echo out >"port$((1 - PORT))/direction"
		strobe 8
		advance 1ms
		port_event value=0x08
		echo none >irq/enable
		is "port2/bit$STB" 0
	}
	on_strobed_boards check
}

@test "strobed bytes arrive as events, none lost and none twice" {
	check() {
		local byte bytes=(00 00 ff ff 5a 01 01 80)
		echo strobed >"port$PORT/mode"
		echo "port$PORT" >irq/enable
		for byte in "${bytes[@]}"; do
			pin_is "$IBF" 0
			# A slow strobe, and a reader that competes for the byte.
			echo "0x$byte" >"sim/port$PORT/value"
			drive "$STB" 0
			advance 3ms
			cat "port$PORT/value" >/dev/null
			drive "$STB" 1
			[ "$byte" != ff ] || is "port$PORT/value" 255
			advance 3ms
		done
		for byte in "${bytes[@]}"; do
			port_event "value=0x$byte"
		done
		no_event
	}
	on_strobed_boards check
}

@test "a full output buffer refuses the next byte until ACK has come and gone" {
	check() {
		echo out >"port$PORT/direction"
		echo strobed >"port$PORT/mode"
		echo "port$PORT" >irq/enable
		pin_is "$OBF" 1
		refused EBUSY "port$PORT/value" $'1\n2' 'one byte at a time'
		pin_is "$OBF" 1
		echo 0x41 >"port$PORT/value"
		pin_is "$OBF" 0
		pin_is "$INTR" 0
		refused EBUSY "port$PORT/value" 0x42 acknowledged
		is "sim/port$PORT/value" 65
		drive "$ACK" 0
		pin_is "$OBF" 1
		advance 3ms
		refused EBUSY "port$PORT/value" 0x42 acknowledged
		no_event
		drive "$ACK" 1
		pin_is "$INTR" 1
		advance 1ms
		port_event ready=1
		# The next byte may come before the acknowledgement has been polled.
		echo 0x42 >"port$PORT/value"
		pulse_low "sim/port2/bit$ACK"
		echo 0x43 >"port$PORT/value"
		is "sim/port$PORT/value" 67
		advance 3ms
		port_event ready=1
		no_event
	}
	on_strobed_boards check
}

@test "a change to another port does not wipe out a byte" {
	check() {
		local other=port$((1 - PORT))
		echo strobed >"port$PORT/mode"
		strobe 9
		refused EBUSY "$other/direction" out 'holds a strobed byte'
		is "port$PORT/value" 9
		echo out >"port$PORT/direction"
		echo 5 >"port$PORT/value"
		refused EBUSY "$other/direction" out 'holds a strobed byte'
		pulse_low "sim/port2/bit$ACK"
		echo out >"$other/direction"
	}
	on_strobed_boards check
}

@test "a handshake does not take over a named output or a named source" {
	board onyx-mm '[board.lines.pump]' 'line = port2/bit5' 'initial = on' \
		'[board.lines.door]' 'line = port2/bit2' 'edge = both'
	refused EBUSY port0/mode strobed 'port2/bit5, which is pump'
	is sim/port2/bit5 1
	refused EBUSY port1/mode strobed 'port2/bit2, which is door'
	echo -door >irq/enable
	echo strobed >port1/mode
	refused EBUSY irq/enable +door handshake
}

@test "mode 2 carries bytes both ways, and drives the bus only under ACK" {
	local irq
	for irq in 5 none; do
		board onyx-mm "irq = $irq" 'port3/mode = bidirectional' 'irq/enable = port3'
		refused EBUSY port3/direction in bidirectional
		refused EBUSY port5/bit7 1 handshake
		echo 0x12 >port3/value
		is sim/port3/value 255
		is sim/port5/bit7 0
		refused EBUSY port3/value 0x13 acknowledged

		echo 0x34 >sim/port3/value
		pulse_low sim/port5/bit4
		echo z >sim/port3/value
		is sim/port5/bit5 1
		is sim/port5/bit3 1
		advance 1ms
		event_like 'source=port3 via=latch status=0x.. value=0x34'
		is sim/port5/bit5 0

		echo 0 >sim/port5/bit6
		is sim/port3/value 18
		echo 1 >sim/port5/bit6
		is sim/port3/value 255
		advance 3ms
		event_like 'source=port3 via=latch status=0x.. ready=1'
		no_event
		echo basic >port3/mode
		is port3/direction in
	done
}

@test "an idle bidirectional port is no glitch" {
	board onyx-mm 'direction_glitch = refuse' 'port0/mode = bidirectional'
	echo 0xff >port0/value
	pulse_low sim/port2/bit6
	echo out >port1/direction
	is sim/port0/value 255
}

@test "modes that a board lacks are refused" {
	board dm5806
	refused EOPNOTSUPP port0/mode strobed 'S2.*JP1.*buffer_bypass'
	refused EOPNOTSUPP port1/mode strobed buffer_bypass
	board dm6806 'buffer_bypass = yes'
	refused EOPNOTSUPP port0/mode bidirectional 'no bidirectional'
	board onyx-mm
	refused EOPNOTSUPP port1/mode bidirectional 'no bidirectional'
	[ ! -e port2/mode ]
	board 104-dio-48s
	[ ! -e port0/mode ]
}
