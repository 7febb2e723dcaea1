#!/usr/bin/env bats
# Named analog lines: scales, faults, averages, thresholds, outputs and listings.

load helper

LEVEL=('[board.lines.level]' 'line = ain3' 'volts = 1 5' 'range = 0 250' 'unit = cm')
VALVE=('[board.lines.valve]' 'line = aout0' 'volts = 1 5' 'range = 0 100' 'unit = %')

tank_ini() { board_ini diamond-mm 'ain_range = 0-10V' 'sim/clock = manual' 'sim/ain3 = 3' "$@"; }

mount_tank() {
	tank_ini "$@"
	start_daemon
	cd "$B" || return
}

remount_tank() {
	kill_daemon
	mount_tank "$@"
}

# at VOLTS [TIME]: the sensor gives that for a while.
at() {
	put sim/ain3 "$1"
	advance "${2:-2ms}"
}

unreadable() { fails_with "$1" cat lines/level && has last_error "$2"; }
as() { setpriv --reuid 65534 --regid "$1" --clear-groups "${@:2}"; }

@test "an input reads in its own units, on a scale that may fall, and in volts without one" {
	mount_tank "${LEVEL[@]}" '[board.lines.cold]' 'line = ain4' 'volts = 0 10V' 'range = 60 -40' \
		'[board.lines.plain]' 'line = AIN5'
	for pair in 3=125 5=250 2.5=93.8 0.625=-23.4 7.5=406.3; do
		put sim/ain3 "${pair%=*}"
		is lines/level "${pair#*=}"
	done
	put sim/ain4 7.5
	is lines/cold -15
	put sim/ain5 1.25
	is lines/plain 1.25
	fails_with EACCES put lines/level 3
	has info '^lines/level=ain3 unit=cm$'
	has info '^lines/cold=ain4$'
	has pinout ' path=ain4 line=cold$'
	has info '^lines/plain=ain5 unit=V$'
}

@test "outside valid, or at the converter's limit, a read fails and says why" {
	mount_tank "${LEVEL[@]}" 'valid = 0.9 5.1' '[board.lines.plain]' 'line = ain5'
	put sim/ain3 0.625
	unreadable EIO 'ain3 is at 0.625 V, outside the valid 0.9 V to 5.1 V'
	put sim/ain3 5.2
	unreadable EIO 'outside the valid'
	has status '^lines/level=error$'
	put sim/ain3 5.05
	is lines/level 253.1
	for volts in 0 12; do
		put sim/ain5 $volts
		fails_with EIO cat lines/plain
		has last_error "ain5 reached the converter's limit"
	done
	is health ok
}

@test "an average cancels hum, follows a step within its period, and fails if a sample clips" {
	mount_tank "${LEVEL[@]}" 'average = 20ms' 'valid = 2.4 5.1'
	has status '^lines/level=busy$'
	is lines/level 125
	at 'sine 50Hz 1V 2.5V' 20ms
	for _ in 1 2 3 4 5; do
		advance 3ms
		has lines/level '^93\.[78]$'
	done
	at 5 20ms
	is lines/level 250
	at 2.5 10ms
	is lines/level 171.9
	at 'sine 50Hz 4V 3V' 20ms
	unreadable EIO "converter's limit"
	put sim/ain3 3
	advance stall 5s
	is lines/level 125
}

@test "a read that waits for the first period holds up no other file, and then gets its value" {
	board_ini diamond-mm 'ain_range = 0-10V' 'sim/ain3 = 3' "${LEVEL[@]}" 'average = 10s' \
		'[board.lines.quick]' 'line = ain4' 'average = 200ms'
	sed -i 's|^sim/ain3.*|&\nsim/ain4 = 2.5|' mountpoints.ini
	start_daemon
	cd "$B"
	spawn cat lines/level >"$T/level"
	is lines/quick 2.5
	put port1/value 5
	is ain3/raw 1229
	has status '^lines/level=busy$'
	kill -0 $!
	[ ! -s "$T/level" ]
	put sim/fault unplugged
	wait_for grep -q "^lines/level: .* does not answer" last_error
	if wait $!; then fail "the read succeeded"; fi
}

is_reading() { [[ $(<"/proc/$1/comm") == cat && $(<"/proc/$1/stat") == *') S '* ]]; }

@test "a crowd that waits for an average holds up no event" {
	mount_board diamond-mm 'ain_range = 0-10V' 'sim/ain3 = 3' 'irq/enable = adc' "${LEVEL[@]}" 'average = 10s'
	for _ in {1..20}; do
		spawn cat lines/level
		wait_for is_reading $!
	done
	spawn cat irq/events >"$T/events"
	wait_for is_reading $!
	is ain3/raw 1229
	wait_for test -s "$T/events"
	has status '^lines/level=busy$'
}

@test "thresholds fire once each way, with hysteresis in the line's units" {
	mount_tank "${LEVEL[@]}" 'above = 200 5' 'below = 50'
	is irq/enable level
	has irq/sources '^level sampled'
	at 4.19
	no_event
	at 4.375
	next_event 'source=level crossed=above value=210.9'
	at 4.15
	at 4.375
	no_event
	at 4.1
	at 5
	next_event 'source=level crossed=above value=250'
	at 1.25
	next_event 'source=level crossed=below value=15.6'
	at 11
	next_event 'source=level crossed=above'
	no_event
	has irq/counts '^level=4$'
	has irq/counts '^ain3=0$'
}

@test "a line and its channel are separate sources" {
	mount_tank 'ain3/above = 4' "${LEVEL[@]}" 'above = 200'
	put irq/enable -ain3
	at 5
	next_event 'source=level crossed=above value=250'
	no_event
	at 3
	put irq/enable ain3
	at 5
	next_event 'source=ain3 via=sample crossed=above voltage=5'
	no_event
	put ain3/above off
	is irq/enable none
	before=$(accesses)
	advance 10ms
	[ "$(accesses)" -eq "$before" ]
	put irq/enable +level
	advance 2ms
	next_event 'source=level crossed=above value=250'
}

@test "neither hum nor a wire that breaks and is mended crosses a threshold" {
	mount_tank "${LEVEL[@]}" 'average = 20ms' 'valid = 0.9 5.1' 'above = 200 5' 'below = 50 5'
	at 'sine 50Hz 1.5V 3V' 100ms
	at 3 20ms
	at 0 100ms
	wait_for grep -q 'level raises no events for now: ain3 is at .* outside the valid' "$T/log"
	at 3 100ms
	wait_for grep -q 'level is valid again' "$T/log"
	at 0 12ms
	at 3 100ms
	no_event
	at 1.25 20ms
	has <(timeout 30 head -n1 irq/events) 'source=level crossed=below value=[0-9.]+$'
	at 'sine 50Hz 1V 4.5V' 100ms
	has <(timeout 30 head -n1 irq/events) 'source=level crossed=above value=218.[678]$'
	no_event
}

@test "a restart repeats no crossing, unless the threshold has changed" {
	mount_tank "${LEVEL[@]}" 'above = 100'
	advance 2ms
	next_event 'source=level crossed=above value=125'
	remount_tank "${LEVEL[@]}" 'above = 100'
	advance 2ms
	no_event
	remount_tank "${LEVEL[@]}" 'above = 110'
	advance 2ms
	next_event 'source=level crossed=above value=125'
}

@test "a capture feeds a line that it scans, and leaves no threshold unwatched" {
	mount_tank "${LEVEL[@]}" 'above = 200'
	fails_with EBUSY head -n1 adc/stream
	put irq/enable none
	exec 5<adc/stream
	unreadable EBUSY 'does not scan ain3'
	has status '^lines/level=busy$'
	refused EBUSY irq/enable +level 'does not scan ain3'
	exec 5<&-
	wait_for put adc/channels 2-3
	put irq/enable level
	exec 5<adc/stream
	at 5 10ms
	is lines/level 250
	next_event 'source=level crossed=above value=250'
	exec 5<&-
}

@test "an output takes its own units, and a bad value changes nothing" {
	mount_tank "${VALVE[@]}" 'initial = 37.5'
	is sim/aout0 2.5
	is lines/valve 37.5
	put lines/valve 100
	is aout0/raw 4095
	put lines/valve 6.25
	is sim/aout0 1.25
	refused ERANGE lines/valve 100.1 'valve takes 0 to 100 %$'
	refused ERANGE lines/valve -1
	refused ERANGE lines/valve 1e30
	for value in on nan 2V 1,5 '1 2'; do refused EINVAL lines/valve "$value"; done
	refused ERANGE lines/valve $'50\n200'
	is sim/aout0 1.25
	put aout0/voltage 0
	is lines/valve -25
}

@test "initial is applied again only when it changes, and safe goes before the channel's" {
	mount_tank "${VALVE[@]}" 'initial = 37.5'
	put lines/valve 68.75
	remount_tank "${VALVE[@]/valve/tap}" 'initial = 37.5'
	is sim/aout0 3.75
	remount_tank 'on_exit = safe' "${VALVE[@]}" 'initial = 53.125' 'safe = 6.25'
	is sim/aout0 3.125
	has info '^lines/valve=aout0 safe=6.25 unit=%$'
	put aout0/safe 5
	put watchdog 1s
	advance 1s
	is sim/aout0 1.25
	put lines/valve 100
	stop_daemon
	mount_tank "${VALVE[@]}"
	is sim/aout0 1.25
}

@test "status lists every named line, and keeps to a line's group and mode" {
	need_root
	mount_tank 'group = 4001' "${LEVEL[@]}" 'group = 4002' "${VALVE[@]}" 'initial = 37.5' 'group = 4002' 'mode = 0664' \
		'[board.lines.pump]' 'line = port1/bit3' 'active_low = yes' 'initial = on'
	[ "$(grep ^lines/ status | xargs)" = 'lines/pump=1 lines/level=125 lines/valve=37.5' ]
	[ "$(as 4001 grep ^lines/ status | xargs)" = 'lines/pump=1 lines/level=denied lines/valve=37.5' ]
	fails_with EACCES as 4001 cat lines/level
	fails_with EACCES as 4001 bash -c 'echo 0 >lines/valve'
	[ "$(as 4002 cat lines/level)" = 125 ]
	as 4002 bash -c 'echo 6.25 >lines/valve'
	is sim/aout0 1.25
	run -0 "$BOARDFS" check "$T/mountpoints.ini"
	[[ $output == *'users who may not write lines/valve can still change that output through aout0/raw'* ]]
	printf '%s\n' '[board.access]' 'aout0 = 4002 0660' >>"$T/mountpoints.ini"
	run -0 "$BOARDFS" check "$T/mountpoints.ini"
	[[ $output != *'can still change'* ]]
}

@test "check refuses what is wrong or impossible" {
	while IFS='|' read -r keys message; do
		IFS=, read -ra keys <<<"${keys//SCALE/volts = 1 5,range = 0 250}"
		tank_ini 'aout1/voltage = 1' '[board.lines.taken]' 'line = ain9' '[board.lines.x]' "${keys[@]}"
		! "$BOARDFS" check mountpoints.ini &>out || fail "${keys[*]} was accepted"
		has out "mountpoints.ini:[0-9]+: .*$message"
	done <<END
line = ain16|they go from ain0 to ain15
line = aout2|they go from aout0 to aout1
line = ain9|already has the name 'taken'
line = ain0,volts = 1 5|needs both volts and range
line = ain0,unit = cm|the line is in V
line = ain0,volts = 1,range = 0 1|give two voltages
line = ain0,volts = 1 1,range = 0 1|at least 10 steps
line = ain0,volts = -1 5,range = 0 1|ain0 spans 0 V to 10 V
line = aout0,volts = 0 10,range = 0 1|aout0 spans 0 V to 5 V
line = ain0,volts = 1 5,range = 7 7|must differ
line = ain0,volts = 1 5,range = 0 1e10|out of range
line = ain0,volts = 1 5,range = 0 0.0001|use a smaller unit
line = ain0,SCALE,unit = a b|printable text without blanks
line = ain0,SCALE,unit = 12345678901234567|up to 16 bytes
line = ain0,SCALE,unit = a$(printf '\342\200\256')b|printable text
line = ain0,average = 1ms|use 10ms to 10s
line = ain0,SCALE,valid = 5 1|a lower voltage and then a higher
line = ain0,SCALE,valid = 6 9|give it in volts
line = ain0,SCALE,valid = 1 5,above = 260|reads from 0 to 250, so it cannot pass 260
line = ain0,SCALE,valid = 1 5,below = 200 60|cannot come back
line = ain0,above = 1 -1|cannot be negative
line = ain0,safe = 1|an analog input has no key 'safe'
line = aout0,above = 1|an analog output has no key 'above'
line = aout0,SCALE,initial = 251|initial: x takes 0 to 250
line = aout0,SCALE,safe = -1|safe: x takes 0 to 250
line = aout1,initial = 1|aout1/voltage sets the same output
END
	board_ini dio4806 '[board.lines.x]' 'line = ain0'
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *'a dio4806 has no analog inputs'* ]]
	tank_ini '[board.lines.ain1]' 'line = ain0'
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *'already means something'* ]]
}

@test "the manual's example passes check, and so does what check prints" {
	# shellcheck disable=SC2016
	sed -n '/^```ini/,/^```$/{/^```/!p}' "$ROOT/docs/reference/analog-lines.md" >example.ini
	"$BOARDFS" check example.ini >printed.ini 2>warnings
	is warnings ''
	has printed.ini '^above = 200 5$'
	grep -v '^irq = simulated' printed.ini >again.ini
	"$BOARDFS" check again.ini | cmp - printed.ini
}
