#!/usr/bin/env bats
# Rules that require outputs, analog lines and other boards; latch, min_off, trip_delay and fault_events.

load helper
load boards
load keeper

PUMP=('[board.lines.pump]' 'line = port1/bit0' 'initial = off' 'safe = off')
DOOR=('[board.lines.door]' 'line = port0/bit0')
TEMP=('[board.lines.temp]' 'line = ain0' 'volts = 1 5' 'range = 0 100' 'valid = 0.9 5.1')

# changes NAME...: those pins' changes in order, such as pump=0 valve=0, since the first that rose.
changes() {
	awk -v names=" $* " '$1 == "$var" { n = split($5, part, "_"); if (index(names, " " part[n] " ")) name[$4] = part[n] }
		/^[01]/ && substr($0, 2) in name { printf "%s=%s ", name[substr($0, 2)], substr($0, 1, 1) }' "$B/sim/pins.vcd"
}

# mount_two MODEL OTHER_MODEL [LINE...]: the second board is [io], with the input estop_ok and the output power.
mount_two() {
	mount_board "$1" "$(model_keys "$1")" "${PUMP[@]}" "${@:3}" '[io]' 'mount = io' "model = $2" 'bus = sim' "$(model_keys "$2")" \
		'sim/port0/bit0 = 1' '[io.lines.estop_ok]' 'line = port0/bit0' '[io.lines.power]' 'line = port1/bit0' 'initial = off'
	IO=$T/io
}

rejects() {
	board_ini "${@:2}"
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output =~ $1 ]] || fail "'$output' is not like '$1'"
}

needs_its_valve() {
	mount_any "$1" "${PUMP[@]}" 'requires = valve' '[board.lines.valve]' 'line = port1/bit1' 'initial = off'
	refused EBUSY lines/pump on 'requires valve to be on, but it is off'
	refused EBUSY port1/set 3 'a write of its own first'
	echo on >lines/valve
	echo on >lines/pump
	echo off >lines/valve
	is lines/pump 0
	[[ $(changes pump valve) == *'valve=1 pump=1 pump=0 valve=0 ' ]]
	next_event 'source=pump value=0 cause=requires input=valve'
	no_event
}

@test "a line that requires an output goes off before it, on every board" {
	TESTED_MODELS+=(gpiochip)
	on_every_board needs_its_valve
}

@test "a chain of required outputs goes off from its end, when a pulse ends too" {
	mount_any gpiochip '[board.lines.fan]' 'line = port0/bit0' 'initial = off' \
		'[board.lines.gas]' 'line = port1/bit0' 'initial = off' 'requires = fan !purge' \
		'[board.lines.spark]' 'line = port2/bit0' 'initial = off' 'requires = gas' \
		'[board.lines.purge]' 'line = port0/bit1' 'initial = off'
	for stop in 'advance 1s' 'put lines/purge on'; do
		echo on 1s >lines/fan
		echo on >lines/gas
		echo on >lines/spark
		$stop
		[[ $(changes fan gas spark purge) =~ spark=1\ spark=0\ gas=0\ (fan=0|purge=1)\ $ ]]
	done
	next_event 'source=gas value=0 cause=requires input=fan'
	next_event 'source=spark value=0 cause=requires input=gas'
	refused EBUSY port0/direction in 'must stay a driven output'
}

@test "an analog comparison holds a heater off, and so does a broken sensor" {
	mount_board diamond-mm 'ain_range = 0-10V' 'sim/clock = manual' 'sim/ain0 = 3' "${PUMP[@]}" 'requires = temp < 90 temp>=10' "${TEMP[@]}"
	for volts in 4.7 0.5 1.2 10; do
		echo 3 >sim/ain0
		echo on >lines/pump
		advance 10ms
		is lines/pump 1
		drive sim/ain0 $volts
		is lines/pump 0
		next_event 'source=pump value=0 cause=requires input=temp'
		refused EBUSY lines/pump on 'it requires temp(<90|>=10), which does not hold'
	done
	no_event
	# It is read afresh before a write.
	echo 3 >sim/ain0
	echo on >lines/pump
	kill_worker
	"$BOARDFS" reload "$T/mountpoints.ini"
	advance 2s
	is lines/pump 1
}

@test "a rule goes on during a capture, and refuses one that would blind it" {
	mount_board diamond-mm 'ain_range = 0-10V' 'sim/clock = manual' 'sim/ain0 = 3' "${PUMP[@]}" 'requires = temp<90' "${TEMP[@]}" 'average = 20ms'
	echo on >lines/pump
	for setting in 'channels 1' 'rate 5' 'trigger external'; do
		slurp "adc/${setting% *}"
		put "adc/${setting% *}" "${setting#* }"
		fails_with EBUSY head -n1 adc/stream
		# shellcheck disable=SC2154
		put "adc/${setting% *}" "$got"
	done
	exec 8<adc/stream
	advance 100ms
	is lines/pump 1
	echo 4.8 >sim/ain0
	advance 100ms
	is lines/pump 0
}

@test "a line of another board is required, whichever threads the two have" {
	for pair in 'dio4806 dm5806' 'gpiochip dio4806' 'dio4806 gpiochip' 'gpiochip gpiochip'; do
		# shellcheck disable=SC2086
		mount_two $pair 'requires = io.estop_ok io.power'
		refused EBUSY lines/pump on 'it requires io.power, which does not hold'
		echo on >"$IO/lines/power"
		echo on >lines/pump
		kill_worker
		"$BOARDFS" reload "$T/mountpoints.ini"
		is lines/pump 1
		echo 0 >"$IO/sim/port0/bit0"
		next_event 'source=pump value=0 cause=requires input=io.estop_ok'
		is sim/port1/bit0 0
		echo 1 >"$IO/sim/port0/bit0"
		wait_for put lines/pump on
		echo off >"$IO/lines/power"
		next_event 'source=pump value=0 cause=requires input=io.power'
		stop_daemon
		rm -r "$T/state"
	done
}

@test "a board that is not healthy, or is unmounted, counts as false" {
	mount_two dio4806 gpiochip 'requires = io.estop_ok'
	B=$IO refused EBUSY "$IO/port0/direction" bit0=high 'a line of another board requires estop_ok'
	echo on >lines/pump
	echo failing >"$IO/sim/fault"
	next_event 'source=pump value=0 cause=requires input=io.estop_ok'
	refused EBUSY lines/pump on
	echo none >"$IO/sim/fault"
	wait_for put lines/pump on
	wait_for fusermount3 -u "$IO"
	next_event 'source=pump value=0 cause=requires input=io.estop_ok'
}

@test "a latched line refuses every way on until it is reset, over restarts too" {
	mount_any dio4806 'sim/port0/bit0 = 1' "${PUMP[@]}" 'requires = door' 'latch = yes' "${DOOR[@]}"
	echo on >lines/pump
	drive sim/port0/bit0 0
	drive sim/port0/bit0 1
	kill_worker
	stop_daemon
	start_daemon
	cd "$B"
	has status '^lines/pump/latched=1$'
	for write in 'lines/pump on' 'lines/pump off 1s' 'port1/bit0 1' 'port1/toggle 1' 'port1/pulse bit0 1s'; do
		refused EBUSY "${write%% *}" "${write#* }" 'latched off; .* write reset to lines/pump'
	done
	echo off >lines/pump
	refused EBUSY lines/pump on
	echo reset >lines/pump
	is lines/pump 0
	run -1 grep latched status
	echo on >lines/pump
	refused EINVAL lines/door reset 'no latch'
}

@test "the watchdog and max_on latch a line only if they switch it off" {
	mount_any dio4806 "${PUMP[@]}" 'latch = yes' 'max_on = 5s'
	echo 1s >watchdog
	advance 1s
	echo on >lines/pump
	echo 1s >watchdog
	advance 1s
	refused EBUSY lines/pump on latched
	put lines/pump $'reset\non'
	advance 5s
	refused EBUSY lines/pump on latched
	echo reset >sim/fault
	is health reset
	echo restart >health
	refused EBUSY lines/pump on latched
}

@test "no start-up value switches a latched line on, at a reload or after a reset" {
	mount_any dio4806 '[board.lines.pump]' 'line = port1/bit0' 'initial = on' 'latch = yes' 'max_on = 1s'
	advance 1s
	before=$(changes pump)
	sed -i '/^model/a port1/set = 3' "$T/mountpoints.ini"
	"$BOARDFS" reload "$T/mountpoints.ini"
	is sim/port1/bit1 1
	[ "$(changes pump)" = "$before" ]
	wait_for has "$T/log" 'pump is latched, so it stays off'
	echo reset >sim/fault
	is health reset
	echo restart >health
	is sim/lines/pump 0
	refused EBUSY lines/pump on latched
}

@test "a sensor that breaks does not pass for a cool one while it is averaged" {
	mount_board diamond-mm 'ain_range = +-10V' 'sim/clock = manual' 'sim/ain0 = 4.96' "${PUMP[@]}" 'requires = temp<90' "${TEMP[@]}" 'average = 10s'
	advance 11s
	echo 0 >sim/ain0
	for _ in $(seq 12); do
		advance 1s
		refused EBUSY lines/pump on 'temp<90'
	done
	echo 3 >sim/ain0
	advance 11s
	echo on >lines/pump
}

@test "min_off keeps a line off, however it went off" {
	mount_any dio4806 "${PUMP[@]}" 'min_off = 30s'
	echo on 1s >lines/pump
	advance 30s
	kill_worker
	refused EBUSY lines/pump on 'min_off needs it to be off for 1000ms more'
	advance 1s
	echo on >lines/pump
	echo on >lines/pump
	for text in 'off 29s' 'on 1s every 30s' 'on 1s every 2s 2 times' $'off\non'; do
		refused EBUSY lines/pump "$text" min_off
	done
	echo on 1s every 31s >lines/pump
	advance 31s
	is lines/pump 1
}

@test "trip_delay rides through a brief loss, and no longer one" {
	mount_any dio4806 'sim/port0/bit0 = 1' "${PUMP[@]}" 'requires = door' 'trip_delay = 50ms' "${DOOR[@]}"
	echo on >lines/pump
	for _ in 1 2; do
		echo 0 >sim/port0/bit0
		advance 49ms
		echo 1 >sim/port0/bit0
		advance 10ms
	done
	is lines/pump 1
	echo 0 >sim/port0/bit0
	advance 30ms
	kill_worker
	echo on >lines/pump
	advance 19ms
	is lines/pump 1
	advance 1ms
	is sim/port1/bit0 0
	next_event 'source=pump value=0 cause=requires input=door'
	refused EBUSY lines/pump on
}

@test "fault_events reports each break and each return once" {
	mount_board diamond-mm 'ain_range = 0-10V' 'sim/clock = manual' 'sim/ain0 = 3' "${TEMP[@]}" 'fault_events = yes'
	is irq/enable temp
	drive sim/ain0 0.625
	next_event 'source=temp state=invalid voltage=0.625'
	kill_worker
	drive sim/ain0 0.902
	no_event
	drive sim/ain0 2.5
	next_event 'source=temp state=valid value=37.5'
	no_event
}

@test "check refuses circles and rules that cannot hold, and prints the others" {
	local io=('[io]' 'mount = io' 'model = diamond-mm' 'bus = sim' 'ain_range = 0-10V' '[io.lines.temp]' 'line = ain0' '[io.lines.power]' 'line = port1/bit0')
	rejects 'in a circle' dio4806 "${PUMP[@]}" 'requires = io.power' "${io[@]}" 'requires = board.pump'
	rejects 'no such board' dio4806 "${PUMP[@]}" 'requires = oi.power' "${io[@]}"
	rejects "not a digital line of that board; did you mean 'power'" dio4806 "${PUMP[@]}" 'requires = io.powr' "${io[@]}"
	rejects 'compare it, as in temp<90' dio4806 "${PUMP[@]}" 'requires = io.temp' "${io[@]}"
	rejects 'not an analog input' dio4806 "${PUMP[@]}" 'requires = io.power>1' "${io[@]}"
	for text in 'io.temp=5' '!io.temp<5' 'io.temp<hot' 'io.temp<'; do
		rejects 'pump: requires: ' dio4806 "${PUMP[@]}" "requires = $text" "${io[@]}"
	done
	rejects 'requires nothing' dio4806 "${PUMP[@]}" 'trip_delay = 1s'
	rejects 'has a latch, so it cannot have safe = on' dio4806 "${DOOR[@]}" 'latch = yes' 'safe = on'
	rejects 'it needs valid' dio4806 "${io[@]:0:7}" 'fault_events = yes'
	board_ini dio4806 "${PUMP[@]}" 'requires = IO.temp <= 2.50, !io.power' "${io[@]}"
	"$BOARDFS" check mountpoints.ini | grep -qxF 'requires = io.temp<=2.5 !io.power'
}

@test "no seeded game of writes, inputs, kills and reloads breaks a rule" {
	for model in dio4806 dm5806 gpiochip; do
		python3 -B "$ROOT/tests/mount/interlocks.py" $model "$(model_keys $model)" "${SEEDS:-2}"
	done
}
