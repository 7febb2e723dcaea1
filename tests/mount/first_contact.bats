#!/usr/bin/env bats
# scripts/first-contact.sh, with BusyBox's shell and tools and nothing else.

load helper
load first_contact

# The report's analog readings choose a channel, convert, and clear the latch. That moves no pin.
output_writes() {
	local ignored='^$'
	[ ! -d adc ] || ignored='^0[028]='
	register_writes | tr ' ' '\n' | sed "/$ignored/d"
}

# wires_except BIT...: the cable from port1 to port0, less those wires.
wires_except() {
	local bit
	for bit in {0..7}; do
		[[ " $* " == *" $bit "* ]] || put sim/wires "port1/bit$bit port0/bit$bit"
	done
}

@test "every model passes with the cable, and is left as it was found" {
	for model in "${MODELS[@]}"; do
		fresh "$model" 'sim/wires = port1 port0'
		before=$(snapshot)
		contact 0 'y yes'
		said "^model=$model\$"
		said '^ok    port1 to port0: all 8 lines follow$'
		said '^ok    counter1 counts on its'
		[[ $model == 104-* ]] || said '^first contact: 8 ok, 0 failed, 0 skipped$'
		[[ $(pin_history port1_bit5) == *010* ]]
		diff <(echo "$before") <(snapshot)
	done
}

@test "every model names a missing wire and its pins" {
	for model in "${MODELS[@]}"; do
		fresh "$model"
		wires_except 5
		before=$(snapshot)
		contact 1 'y y'
		[ "$(failures | wc -l)" -eq 1 ]
		pin=$(sed -n 's|^connector=\(..\) pin=\([0-9]*\) .*path=port0/bit5$|\1-\2|p' pinout)
		said "^FAIL  port1/bit5 \(pin [PJ][0-9]-[0-9]+\) to port0/bit5 \(pin $pin\): .*missing"
		diff <(echo "$before") <(snapshot)
	done
}

@test "on every model, anything but yes moves no pin and writes no register" {
	for model in "${MODELS[@]}"; do
		fresh "$model" 'sim/wires = port1 port0'
		writes=$(output_writes)
		pins=$(grep '^[01].$' sim/pins.vcd)
		for answers in 'n no' '' 'yy yesterday'; do
			contact 3 "$answers"
			said '^first contact: 1 ok, 0 failed, 2 skipped$'
		done
		[ "$(grep '^[01].$' sim/pins.vcd)" = "$pins" ]
		[ "$(output_writes)" = "$writes" ]
	done
}

@test "crossed wires are both named" {
	fresh dio4806
	wires_except 2 3
	put sim/wires 'port1/bit2 port0/bit3, port1/bit3 port0/bit2'
	contact 1 'y n'
	[ "$(failures | sed 's/ .*: does not follow.*//' | xargs)" = "port1/bit2 port1/bit3" ]
}

@test "several cables, both ways, and the ports left out are listed" {
	fresh onyx-mm 'sim/wires = port1 port0, port2 port5, port5 port2'
	contact 0 'y y y y' port1:port0 port2:port5 port5:port2
	said '^ok    port5 to port2'
	said '^Ports not tested: port3 port4$'
}

@test "outputs get their levels back, and their names are in the question" {
	fresh dio4806 'sim/wires = port1 port0, port2 port3' 'port1/direction = out 0xa5' \
		'port2/direction = 0x0f 0x06' 'counter1/bcd = 1' '[board.lines.pump]' 'line = port1/bit3'
	before=$(snapshot)
	contact 0 'y y y' port1:port0 port2:port3
	said '^These named lines will switch: pump'
	said '^Changing the direction of port2 may glitch the outputs of port1'
	diff <(echo "$before") <(snapshot)
}

@test "what is in use is skipped without a question" {
	fresh dm5806 'port0/direction = out 0x55' 'counter0/frequency = 1kHz'
	contact 3 'y y'
	said '^skip  port1 to port0: port0 has outputs'
	said '^skip  counters: counter0 is in use'
	[[ $output != *'[y/N]'* ]]
	put watchdog 1h
	contact 3 'y y' port1:port2
	said '^skip  .*the watchdog is in use'
	[[ $output != *'[y/N]'* ]]
}

@test "a counter with its gate held low fails" {
	fresh onyx-mm 'sim/counter1/gate = 0'
	contact 1 'n y'
	[[ $(failures) == 'counter1 stays at 9973 on its internal clock'*'gate is high' ]]
	is counter1/mode none
}

@test "counters pass however they are wired to each other" {
	fresh dio4806 'counter_wiring = yes' 'counter1/clock = internal' 'counter2/clock = external'
	contact 3 'n y'
	said '^first contact: 7 ok, 0 failed'
	fresh dio4806 'counter2/gate = cascade' 'counter2/clock = internal'
	contact 3 'n y'
	said '^first contact: 7 ok, 0 failed'
	fresh 104-dio-48s 'counter_wiring = yes'
	contact 3 'n y'
	said '^note  counter0 has an external clock'
	said '^ok    counter2 counts on its cascade clock'
}

@test "a board that does not answer fails before any question" {
	fresh dio4806
	put sim/fault unplugged
	contact 1 'y y'
	said "^FAIL  the board's health is 'missing'"
	[[ $output != *'[y/N]'* ]]
}

@test "a refused write is a failure, with its reason" {
	fresh dm5806 'direction_glitch = refuse' 'port2/direction = high' 'sim/wires = port1 port0'
	contact 1 'y n'
	said '^FAIL  cannot write port1/direction; last_error: .*would glitch'
	is port1/direction in
}

@test "a signal in the middle of a test puts the port back" {
	fresh dio4806 'sim/wires = port1 port0'
	rm "$T/bin/cat"
	# shellcheck disable=SC2016
	printf '#!/bin/sh\n[ "$1" != port0/value ] || kill "$SCRIPT_PID"\nexec %s cat "$@"\n' \
		"$(command -v busybox)" >"$T/bin/cat"
	chmod +x "$T/bin/cat"
	# shellcheck disable=SC2016
	run -1 env PATH="$T/bin:/bin" sh -c 'SCRIPT_PID=$$ exec dash "$0" "$1"' "$SCRIPT" "$B" <<<y
	said '^Interrupted'
	[ "$(pin_history port1_bit0)" = 101 ]
	is port1/direction in
}

@test "bad arguments are refused, and stay text" {
	fresh dm5806
	for cable in port1 port1:port1 port1:port4 'port1:port0 ' $'\e[2J' '*'; do
		contact 2 'y y' port1:port0 "$cable"
		said 'is not two different ports'
		[[ $output != *$'\e'* ]]
	done
	run -2 "$SCRIPT" "$T"
	said 'no board is mounted'
	run -2 "$SCRIPT"
	said '^Usage'
}

# analog [LINE...]: a Diamond-MM with aout0 wired to ain3.
analog() {
	[ -z "$DAEMON" ] || stop_daemon
	rm -rf "$T/state"
	mount_board diamond-mm 'sim/wires = aout0 ain3' 'aout0/voltage = 0.25' "$@"
}

@test "the analog loop-back confirms the range and the stream, and puts all back" {
	analog 'ain_range = +-5V' 'adc/channels = 0-1'
	before=$(grep . aout0/raw adc/{channels,rate,trigger} counter?/mode)
	contact 3 'n n' aout0:ain3
	is sim/aout0 0.250244
	contact 3 'y n' aout0:ain3
	said '^ok    ain3 follows aout0, so the range is \+-5V$'
	said '^ok    adc/stream gives'
	diff <(echo "$before") <(grep . aout0/raw adc/{channels,rate,trigger} counter?/mode)
	contact 1 'y n' aout0:ain4
	said '^FAIL  ain4 reads 0 V for .* check the wire'
}

@test "the analog loop-back finds half a unipolar range, and its advice works" {
	analog 'ain_range = 0-10V' 'sim_quirks = half-unipolar'
	contact 1 'y n' aout0:ain3
	said '^FAIL .* set unipolar_span = 5V and ain_range = 0-5V$'
	gain=$(grep J5 jumpers)
	analog 'ain_range = 0-5V' 'unipolar_span = 5V' 'sim_quirks = half-unipolar'
	contact 3 'y n' aout0:ain3
	said '^ok    ain3 follows aout0, so the range is 0-5V$'
	[ "$(grep J5 jumpers)" = "$gain" ]
}

@test "a stream that gives no sample fails" {
	analog 'ain_range = +-5V' 'sim_quirks = dead-latch'
	contact 1 'y n' aout0:ain3
	[[ $(failures) == 'adc/stream gives 0 right'* ]]
}

@test "a wire to an interrupt pin shows which edge is reported, if any" {
	for model in dm5806 onyx-mm; do
		fresh "$model" 'sim/wires = port1/bit0 ext'
		contact 3 'y n' port1:ext
		said '^ok    ext reports the rising edge$'
		is irq/enable none
		is port1/direction in
	done
	for case in '3 none rising' '1 other-edge falling' '1 status-bit-3 no'; do
		read -r expected quirk edge <<<"$case"
		fresh dio4806 'irq_select = 0x2b' 'irq_source = ext2' 'sim/wires = port1/bit0 ext2' \
			"sim_quirks = $quirk"
		contact "$expected" 'y n' port1:ext2
		said " ext2 reports (the )?$edge edge"
	done
}

@test "a cable and a wire to the strobe pin show which edge takes the byte" {
	for case in '3 none rising' '1 falling-strobe falling'; do
		read -r expected quirk edge <<<"$case"
		fresh dio4806 'irq_select = 0x2b' 'irq_source = ext1' 'port0/strobe = ext1' \
			'sim/wires = port1 port0, port1/bit0 ext1' "sim_quirks = $quirk"
		contact "$expected" 'y y n' port1:port0 port1:ext1
		said " port0 is strobed by the $edge edge of ext1"
		is port0/mode basic
	done
}

@test "a port that still drives when it floats fails" {
	fresh 104-dio-48s 'sim/wires = port1 port0' 'sim_quirks = open-buffers'
	contact 1 'y n'
	[[ $(failures) == 'port1 still drives its pins when it floats'* ]]
	is port1/float 0
}

@test "a DM5806 whose outputs do not read back is told apart, and put back if the user agrees" {
	fresh dm5806 'sim/wires = port1 port0' 'sim_quirks = no-readback'
	contact 1 'y y n'
	said '^FAIL  port1 does not read back .* set probe = no$'
	is health ok
	is port1/direction in
	contact 1 'y n n'
	said 'NOT RESTORED: port1/direction'
	is health reset
	fresh dm5806 'sim/wires = port1 port0' 'sim_quirks = no-readback' 'probe = no'
	contact 1 'y n'
	said '^ok    port1 to port0: all 8 lines follow$'
	[[ $(failures) == 'port1 does not read back'*'keep probe = no' ]]
}

@test "a byte port that turns the wrong way is told from a loaded pin" {
	fresh dio4806 'sim/wires = port1 port0' 'sim_quirks = inverted-direction'
	contact 1 'y n'
	said '^FAIL  port1 does not read back .* mode bit 2 may have the other sense'
	[ "$(pin_history port1_bit0)" = 1 ]
	fresh dio4806 'sim/wires = port1 port0' 'sim_quirks = heavy-load' 'sim/port1/bit4 = 0'
	contact 1 'y n'
	[[ $(failures) == 'port1 does not read back'*'heavily loaded?' ]]
}
