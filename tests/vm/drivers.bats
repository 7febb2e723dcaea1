#!/usr/bin/env bats
# The bytes that each driver puts on real ports, by QEMU's trace. "303=8b" is 0x8b to port 0x303.
# shellcheck disable=SC2016 # the guest expands its own scripts
# shellcheck disable=SC2030,SC2031 # each function reads the output of its own run

load helper

setup_file() {
	# A DIO4806 whose lines are all inputs.
	for chip in 0x240 0x244 0x248; do
		fixed_port $((chip + 2)) 0x00
		fixed_port $((chip + 3)) 0x01
	done
	# A Diamond-MM, unipolar and single-ended, that has always just converted code 1776 on ain0.
	fixed_port 0x280 0x00
	fixed_port 0x281 0x6f
	fixed_port 0x283 0x5a
	fixed_port 0x288 0x70
	fixed_port 0x289 0x80
	# This clock needs no calibration, which a busy host could spoil.
	boot clocksource=acpi_pm
}

# Mode 2 on counter 0, and then 1000, low byte first: timer COUNTER0_PORT CONTROL_PORT
timer() {
	writes 'echo 2 >b/counter0/mode' "$2=34"
	writes 'echo 1000 >b/counter0/count' "$1=e8 $1=03"
	writes 'echo 3 >b/counter2/mode' "$2=b6"
}

dio4806() {
	mount_board b dio4806 "$1" 0x240 'probe = no'
	# BA+3 selects the direction register, behind BA+2.
	writes 'echo 0x0f >b/port0/direction' '243=01 242=0f 240=00'
	writes 'echo 1 >b/port0/bit2' '240=04'
	# Bit 2 of the same register turns the byte port.
	writes 'echo out 0xa5 >b/port5/direction' '24b=05 249=a5'
	timer 24c 24f
}

@test "DIO4806" {
	on_both_buses dio4806
}

dm5806() {
	mark
	mount_board b dm5806 "$1" 0x300 'probe = no' 'port1/direction = out 0xa5'
	same "$(accesses write)" '304=00 305=00 303=99 301=a5'
	writes 'echo 0 >b/port1/bit0' '301=a4'
	# The mode word clears port B, which is restored at once.
	writes 'echo out >b/port0/direction' '303=89 301=a4'
	timer 308 30b
}

@test "DM5806" {
	on_both_buses dm5806
}

onyx() {
	mark
	mount_board b onyx-mm "$1" 0x300 'probe = no'
	same "$(accesses write)" '30c=0b 30e=00 303=9b 307=9b'
	writes 'echo out 0xa5 >b/port3/direction' '307=8b 304=a5'
	writes 'echo 0xff >b/port3/toggle' '304=5a'
	writes 'echo cascade >b/counter2/clock' '30c=13'
	timer 308 30b
}

@test "ONYX-MM" {
	on_both_buses onyx
}

dio48s() {
	mark
	mount_board b 104-dio-48s "$1" 0x300 'probe = no' 'counters = yes'
	same "$(accesses write)" '30b=3f 30a=03 303=9b 308=1b 307=9b 309=1b'
	# The mode word floats the group, the level is loaded, and then the buffers open.
	writes 'echo out 0xa5 >b/port3/direction' '307=8b 304=a5 309=0b'
	writes 'echo 1 >b/port3/bit1' '304=a7'
	timer 310 313
}

@test "104-DIO-48S" {
	on_both_buses dio48s
}

# QEMU can give the mock no 8254, which only a first mount looks for.
introduce_diamond() {
	mount_board b diamond-mm "$1" 0x280 'probe = no'
	guest 'boardfs unmount b.ini'
}

diamond() {
	introduce_diamond "$1"
	mount_board b diamond-mm "$1" 0x280
	writes 'echo 0xa5 >b/port1/value' '283=a5'
	prints 'cat b/port0/value' 90
	# The manual's worked examples.
	writes 'echo 2.168 >b/aout1/voltage' '286=f0 287=06'
	mark
	prints 'cat b/ain0/voltage' 2.167969
	same "$(accesses write)" '282=00 280=00 288=00'
	contains "$(accesses read)" '288=70 280=00 281=6f'
	timer 28c 28f
}

@test "Diamond-MM" {
	on_both_buses diamond
}

# Every reading must be what a 1193182 Hz clock gives for some moment at which it can have been
# taken, so a slow host only widens the window. counts_down MODE COUNT
counts_down() {
	run -0 guest "poke 0x61 1; pit $1 binary $2"
	awk -v mode="$1" -v n="$2" '
		function count(t) { return mode == 0 ? (n - t + 65536 * 999) % 65536 \
				: mode == 2 ? n - t % n : n - 2 * t % n }
		{
			found = 0
			for (t = int($1 * 0.001193182) - 2; t <= $2 * 0.001193182 + 2; t++)
				found = found || ($6 == "count=" count(t) &&
					(mode == 2 || $5 == "out=" (mode == 0 ? t >= n : t % n < n / 2)))
			if (!found || $3 != "mode=" mode || $4 != "bcd=0") { print "wrong: " $0; bad = 1 }
		}
		END { exit bad || NR != 41 }' <<<"$output"
}

@test "our 8254 driver and QEMU's 8254: terminal count" {
	counts_down 0 50000
	contains "${lines[40]}" out=1
}

@test "our 8254 driver and QEMU's 8254: rate generator" {
	counts_down 2 40000
}

@test "our 8254 driver and QEMU's 8254: square wave" {
	counts_down 3 60000
}

@test "our 8254 driver and QEMU's 8254: the status shows every mode, and BCD" {
	for mode in 0 1 2 3 4 5; do
		prints "pit $mode bcd 1000 | cut -d' ' -f3,4 | uniq" "mode=$mode bcd=1"
	done
}

adoption() {
	for model in dm5806 onyx-mm 104-dio-48s; do
		mount_board b "$model" "$1" 0x300 'probe = no' 'port1/direction = out 0xa5'
		guest 'echo 0x3c >b/port1/value'
		mark
		prints 'kill -9 $(daemon_of b); boardfs mount b.ini; grep start= b/info' start=adopted
		echo "$model: $(accesses write)"
		# Neither 8255 gets a level or a mode word.
		run -1 grep -E '30[0-37]=' <<<"$(accesses write)"
		writes 'echo 1 >b/port1/bit0' '301=3d'
		guest clean_up
	done
}

@test "after kill -9, the next daemon writes no mode word and no level" {
	on_both_buses adoption
}

dropped() {
	introduce_diamond "$1"
	configure b '[boardfs]' 'user = boardfs' "$(board b diamond-mm "$1" 0x280 'adc/channels = 0' \
		'adc/rate = 20' 'on_exit = safe' 'port1/safe = 0x11')"
	guest 'boardfs mount b.ini'
	prints 'grep -E "^(Uid|CapPrm|CapEff|CapBnd)" /proc/$(worker_of b)/status | xargs' \
		'Uid: 100 100 100 100 CapPrm: 0000000000000000 CapEff: 0000000000000000 CapBnd: 0000000000000000'
	writes 'echo 0xa5 >b/port1/value' '283=a5'
	prints 'cat b/port0/value' 90
	# The capture thread starts after the drop, and is the only one to fetch these.
	guest 'grep -m1 ",2.16" b/adc/stream'
	mark
	guest 'boardfs unmount b.ini'
	contains "$(accesses write)" '283=11'
	prints 'grep -c " /tmp/b " /proc/mounts || true' 0
}

@test "ports work after privileges are dropped, from the capture thread too" {
	on_both_buses dropped
}

dropped_and_signalled() {
	configure b '[boardfs]' 'user = boardfs' "$(board b dm5806 "$1" 0x300 'probe = no')"
	prints 'boardfs mount b.ini; pid=$(daemon_of b); kill $pid; await test ! -e /proc/$pid/fd/0
		grep -c " /tmp/b " /proc/mounts || true' 0
}

@test "a daemon without privileges still unmounts when it is told to stop" {
	on_both_buses dropped_and_signalled
}
