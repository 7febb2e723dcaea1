#!/usr/bin/env bats
# The Diamond-MM: single conversions, outputs, thresholds, digital lines and counters.

load helper

mount_range() { mount_board "${MODEL:-diamond-mm}" "ain_range = $1" 'sim/clock = manual' "${@:2}"; }

# converts VOLTS CODE [VOLTAGE]
converts() {
	echo "$1" >sim/ain5
	is ain5/raw "$2"
	[ $# -lt 3 ] || is ain5/voltage "$3"
}

@test "every range, at both ends and at zero" {
	while read -r range low top last position; do
		mount_range "$range"
		is adc/range "$range"
		has jumpers "^J5: position $position "
		converts "$low" 0 "$low"
		converts -35 0
		converts "$top" 4095 "$last"
		converts 35 4095
		if [ "$low" = 0 ]; then
			has jumpers '^J4: top'
		else
			has jumpers '^J4: bottom'
			converts 0 2048 0
		fi
		stop_daemon
	done <<'END'
0-10V 0 10 9.997559 5
0-5V 0 5 4.998779 4
0-2V 0 2 1.999512 3
0-1V 0 1 0.999756 2
0-0.5V 0 0.5 0.499878 1
+-10V -10 10 9.995117 6
+-5V -5 5 4.997559 5
+-2.5V -2.5 2.5 2.498779 4
+-1V -1 1 0.999512 3
+-0.5V -0.5 0.5 0.499756 2
+-0.25V -0.25 0.25 0.249878 1
END
}

@test "the manual's worked examples and code tables" {
	mount_range 0-5V
	converts 2.168 1776 2.167969
	converts 1.22mV 1 0.001221
	converts 2.5 2048 2.5
	echo 2.168 >aout0/voltage
	[[ $(register_writes) == *' 04=f0 05=06' ]]
	echo 1776 >aout1/raw
	[[ $(register_writes) == *' 06=f0 07=06' ]]
	is sim/aout1 2.167969
	stop_daemon
	mount_range ±5V
	converts -0.664 1776 -0.664063
	converts -2.44mV 2047 -0.002441
	converts 2.44mV 2049 0.002441
}

@test "a custom gain, and ranges that no jumper gives" {
	mount_range +-0.1V 'user_gain = 50'
	converts 0.05 3072 0.05
	has jumpers '^R16: 500 kilohms'
	stop_daemon
	for range in 0-2.5V 0-20V +-3V 5V; do
		board_ini diamond-mm "ain_range = $range"
		run -1 "$BOARDFS" check mountpoints.ini
		[[ $output == *ain_range* ]]
	done
	board_ini diamond-mm
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *'ain_range is required'* ]]
}

@test "a configuration that disagrees with the readable jumpers is refused, naming them" {
	board_ini diamond-mm 'ain_range = +-5V' 'sim_ain_range = 0-10V'
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *'J4 are set for unipolar'* ]]
	board_ini diamond-mm 'ain_range = +-5V' 'sim_ain_mode = differential'
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *'J6 are set for differential'* ]]
	# Nothing is wrong with the file itself.
	run -0 "$BOARDFS" check mountpoints.ini
}

@test "each of 16 single-ended or 8 differential channels reads its own input" {
	for pair in single-ended:16 differential:8; do
		count=${pair#*:}
		mount_range 0-10V "ain_mode = ${pair%:*}"
		for n in $(seq 0 $((count - 1))); do echo "$((n * 625))mV" >"sim/ain$n"; done
		for n in $(seq 0 $((count - 1))); do is "ain$n/raw" $((n * 256)); done
		[ ! -e "ain$count" ]
		[ "$(grep -c '^ain' status)" -eq "$count" ]
		refused ERANGE adc/channels "0-$count"
		stop_daemon
	done
}

@test "outputs: full scale gives 4095, more is refused, and references count" {
	mount_range 0-10V 'aout1/reference = -10V' 'sim/wires = aout1 ain3'
	echo 5V >aout0/voltage
	is aout0/raw 4095
	is aout0/voltage 4.998779
	refused ERANGE aout0/voltage 5.0001 '0 V to 5 V'
	refused ERANGE aout0/voltage -0.1
	refused ERANGE aout0/raw 4096
	is sim/aout0 4.998779
	echo 7500mV >aout1/voltage
	is aout1/raw 3072
	is ain3/voltage 7.5
	has jumpers 'J8: left jumper top'
}

@test "the -NA model has no outputs" {
	MODEL=DMM-NA-XT mount_range +-5V
	[ ! -e aout0 ]
	[ ! -e sim/aout0 ]
	converts 1.25 2560
	run ! grep -E '\<0[4-7]=' <<<"$(register_writes)"
}

@test "numbers do not depend on the locale, and 2,5 is refused with a hint" {
	localedef -i de_DE -f UTF-8 "$T/de_DE.UTF-8"
	[ "$(LOCPATH=$T LC_ALL=de_DE.UTF-8 env printf %.1f 2)" = 2,0 ]
	LOCPATH=$T LC_ALL=de_DE.UTF-8 mount_range +-5V 2>/dev/null
	echo 2.5 >aout0/voltage
	is aout0/voltage 2.5
	for file in aout0/voltage adc/rate ain0/above sim/ain0; do
		refused EINVAL $file 2,5 'decimal point'
	done
	is aout0/raw 2048
}

sees() {
	echo "$1" >sim/ain2
	echo 2ms >sim/advance
}

@test "thresholds raise one event for each crossing, with hysteresis" {
	mount_range 0-10V 'sim/ain2 = 3'
	echo 5V 500mV >ain2/above
	echo 1.25 >ain2/below
	is ain2/above '5 0.5'
	is irq/enable ain2
	sees 4.9
	no_event
	sees 6.25
	next_event 'source=ain2 via=sample crossed=above voltage=6.25'
	for volts in 4.6 5.1 4.6 7; do sees $volts; done
	no_event
	sees 4.4
	sees 7.5
	next_event 'source=ain2 via=sample crossed=above voltage=7.5'
	for volts in 0.625 1.253 1.24; do sees $volts; done
	next_event 'source=ain2 via=sample crossed=below voltage=0.625'
	no_event
	refused ERANGE ain2/above 11
	echo off >ain2/above
	echo off >ain2/below
	is irq/enable none
}

@test "the conversion interrupt, by its line and by polling" {
	for pair in 5:irq none:latch; do
		mount_range 0-10V "irq = ${pair%:*}" 'irq/enable = adc' 'sim/ain3 = 5' 'ain9/above = 9'
		cat ain3/raw ain4/raw >/dev/null
		echo 5ms >sim/advance
		next_event "source=adc via=${pair#*:} status=0x73 channel=3 raw=2048"
		next_event "source=adc via=${pair#*:} status=0x74 channel=4 raw=0"
		no_event
		stop_daemon
		rm -r state
	done
}

@test "eight inputs, and eight outputs that read back from their copy" {
	mount_range +-5V
	echo 0x5a >sim/port0/value
	is port0/value 90
	echo 0x81 >port1/value
	echo 1 >port1/bit3
	is port1/value 137
	is sim/port1/value 137
	refused EPERM port0/bit0 1 'always an input'
	refused EOPNOTSUPP port0/direction out
	refused EOPNOTSUPP port1/direction in
	refused EOPNOTSUPP port0/pull down fixed
}

@test "counter 0 with both clocks and its gate, and the pacer at both rates" {
	mount_range +-5V 'pacer_clock = 10MHz'
	echo 0 >counter0/total
	echo 10ms >sim/advance
	is counter0/total 1000
	echo 0 >sim/port0/bit2
	echo 10ms >sim/advance
	is counter0/total 1000
	echo 1 >sim/counter0/gate
	echo stop >counter0/total
	echo external >counter0/clock
	echo 0 >counter0/total
	echo 77 >sim/counter0/pulses
	is counter0/total 77
	echo 30kHz >adc/rate
	is adc/rate 30030.03003
	echo 1Hz >counter2/frequency
	is counter2/frequency 1
	refused EOPNOTSUPP counter1/clock external
	stop_daemon
	mount_range +-5V
	echo 30kHz >adc/rate
	is adc/rate 30303.030303
	refused ERANGE adc/rate 100001
	refused ERANGE adc/rate 0
}
