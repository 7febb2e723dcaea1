# The simulated Modbus module, and the keys and profiles of all modules.
load helper
load models
load modbus

MODULE=('inputs = 0-7' 'outputs = 16-21' 'analog_inputs = 0-3' 'analog_outputs = 0-1')
LEVEL=('[board.lines.level]' 'line = ain0' 'raw = 4000 20000' 'range = 0 250')

# rejects PATTERN BUS LINE...
rejects() {
	WHERE='' module_ini "${@:2}"
	run ! "$BOARDFS" check "$T/mountpoints.ini"
	[[ $output =~ $1 ]] || fail "'$output' is not like '$1'"
}

@test "inputs come first, then coils, and a port has only the lines that exist" {
	board modbus "${MODULE[@]}"
	is port0/label 'Inputs 0-7'
	is port1/label 'Coils 16-21'
	[ -e port1/bit5 ]
	[ ! -e port1/bit6 ]
	[ ! -e ain0/voltage ]
	has pinout 'signal=coil21 path=port1/bit5$'
	refused EPERM port1/set 0x40 'has no bit6'
	echo 0x21 >port1/value
	pins_are 1 33
	echo high >port1/direction
	pins_are 1 63
	has info '^interrupts=polled$'
}

@test "registers are read and written whole, and scaled by raw and range" {
	board modbus "${MODULE[@]}" "${LEVEL[@]}" 'valid = 3800 20500' 'above = 200' 'fault_events = yes' \
		'[board.lines.valve]' 'line = aout1' 'raw = 0 10000' 'range = 0 100' 'safe = 0' \
		'[board.lines.plain]' 'line = ain2'
	echo 65535 >sim/ain2
	is ain2/raw 65535
	is lines/plain 65535
	echo 12000 >sim/ain0
	is lines/level 125
	echo 65535 >aout0/raw
	is sim/aout0 65535
	refused ERANGE aout0/raw 65536
	echo 12.5 >lines/valve
	is sim/aout1 1250
	has status '^aout1/raw=1250$'
	has metrics/board.prom '^boardfs_channel_raw\{board="board",channel="ain0"\} 12000$'
	echo 210 >sim/lines/level
	advance 100ms
	next_event 'source=level crossed=above value=210'
	echo 0 >sim/ain0
	fails_with EIO cat lines/level
	has last_error 'ain0 is at 0, outside the valid 3800 to 20500'
	advance 100ms
	next_event 'source=level state=invalid raw=0'
	echo 1s >watchdog
	advance 1s
	is sim/aout1 0
}

@test "signed registers" {
	board modbus 'analog_inputs = 0' 'analog_outputs = 0' 'signed = yes'
	echo aout0 ain0 >sim/wires
	echo -32768 >aout0/raw
	is ain0/raw -32768
	echo 32767 >aout0/raw
	is ain0/raw 32767
	refused ERANGE aout0/raw 32768 'gives -32768 to 32767'
	echo -5 >ain0/below
	echo -6 >aout0/raw
	advance 100ms
	next_event 'source=ain0 via=sample crossed=below raw=-6'
}

@test "an average takes one sample in each poll" {
	board modbus "${MODULE[@]}" 'sim/ain1 = 100' '[board.lines.mean]' 'line = ain1' 'average = 400ms'
	is lines/mean 100
	advance 400ms
	echo 200 >sim/ain1
	advance 100ms
	is lines/mean 125
}

@test "after a cut of its power nothing comes back on, and going safe raises no other line" {
	board modbus "${MODULE[@]}" '[board.lines.pump]' 'line = port1/bit0' 'safe = off' \
		'[board.lines.brake]' 'line = port1/bit1' 'active_low = yes' 'initial = off' 'safe = off'
	echo 0x27 >port1/value
	echo reset >sim/fault
	advance 100ms
	is health reset
	pins_are 1 2
	refused EIO lines/pump on reset
	refused EIO lines/pump off reset
	advance 1s
	pins_are 1 2
	echo restart >health
	is port1/value 2
}

@test "an analog output that has changed by itself is a reset" {
	board modbus 'analog_outputs = 0'
	echo 5 >aout0/raw
	echo reset >sim/fault
	advance 100ms
	is health reset
	is sim/aout0 0
}

@test "a module without outputs is seen to go missing, although nobody reads it" {
	local keys
	for keys in 'inputs = 0' 'analog_inputs = 0'; do
		board modbus "$keys"
		echo unplugged >sim/fault
		advance 100ms
		next_event 'source=board state=missing'
	done
}

@test "a mount starts cold if the module has lost its outputs meanwhile" {
	start_peer tcp
	mount_module tcp 'outputs = 0-7'
	echo 3 >port0/value
	stop_daemon
	order 'set 1 coil 0 0'
	mount_module tcp 'outputs = 0-7'
	has info '^start=cold$'
	is port0/value 2
	[ "$(written)" = 010f000000080103 ]
}

@test "a rule across two modules on one paced line acts when the other goes missing" {
	local line=('device = /dev/line' 'serial = 115200' 'timeout = 20ms' 'poll_interval = 20ms')
	PROCESS_KEYS='data_dir = data' mount_board modbus "${line[@]}" 'outputs = 0' '[board.lines.motor]' 'line = port0/bit0' \
		'requires = guard.door' '[guard]' 'mount = guard' 'model = modbus' 'bus = sim' "${line[@]}" \
		'unit = 2' 'inputs = 0' '[guard.lines.door]' 'line = port0/bit0' \
		'[guard.meters.openings]' 'count = door'
	refused EBUSY lines/motor on
	echo 1 >"$T/guard/sim/lines/door"
	becomes "$T/guard/meters/openings/total" 1
	echo on >lines/motor
	echo stalled >"$T/guard/sim/fault"
	becomes sim/lines/motor 0
	is "$T/guard/health" missing
}

@test "an unmount tries a module that is backed off once more, and makes it safe" {
	start_peer tcp
	mount_module tcp 'outputs = 0' 'timeout = 1s' 'retries = 0' 'on_exit = safe' \
		'[board.lines.pump]' 'line = port0/bit0' 'safe = off'
	echo on >lines/pump
	order 'next 1 silent'
	next_event 'source=board state=missing'
	stop_daemon
	was_written 010500000000
}

@test "a new worker does not wait for a module that has never answered, and starts it later" {
	local old
	start_peer tcp
	order 'dead 1'
	module_ini tcp 'outputs = 0' 'timeout = 50ms'
	start_optional
	becomes "$B/health" missing
	old=$(worker)
	kill -9 "$old"
	wait_for is_gone "$old"
	wait_for quietly has "$B/last_error" 'does not answer within'
	order 'alive 1'
	becomes "$B/health" ok
}

@test "watch shows a register without a unit" {
	board modbus "${MODULE[@]}" 'sim/ain1 = 12345'
	run -0 "$BOARDFS" watch "$B"
	[[ $output =~ ain1\ +12345 && $output != *12345V* ]]
}

@test "bad keys are refused with a remedy" {
	local tty='device = /dev/ttyUSB0'
	rejects 'needs a device' rtu 'outputs = 0'
	rejects 'needs a host' tcp 'outputs = 0'
	rejects 'say what the module has' rtu "$tty"
	rejects 'the speed is 1200' rtu "$tty" 'outputs = 0' 'serial = 128000 8N1'
	rejects '8 data bits' rtu "$tty" 'outputs = 0' 'serial = 9600 7E1'
	rejects 'unit is 1 to 247' rtu "$tty" 'outputs = 0' 'unit = 0'
	rejects 'the limit is 256' rtu "$tty" 'outputs = 0-256'
	rejects 'the limit is 16' rtu "$tty" 'analog_inputs = 0-16'
	rejects 'one run of addresses' rtu "$tty" 'outputs = 7-0'
	rejects 'is not a host' tcp 'host = a b' 'outputs = 0'
	rejects 'is not a host' tcp 'host = a:65536' 'outputs = 0'
	rejects 'found by device or host' rtu "$tty" 'outputs = 0' 'base = 0x300'
	rejects 'given by raw and range' rtu "$tty" 'analog_inputs = 0' '[board.lines.a]' 'line = ain0' 'volts = 1 5'
	rejects 'failsafe = external' rtu "$tty" 'outputs = 0' 'failsafe = 5s'
	rejects 'among the outputs' rtu "$tty" 'analog_outputs = 0-9' 'failsafe_register = 8'
	rejects '3 times poll_interval' rtu "$tty" 'outputs = 0' 'failsafe_register = 8' 'failsafe = 1s' 'poll_interval = 1s'
	local second=(rtu "$tty" 'outputs = 0-7' '[b]' 'mount = b' 'model = modbus' 'bus = modbus-rtu' "$tty" 'outputs = 7')
	rejects 'overlap' "${second[@]}"
	rejects 'the same bus and serial' "${second[@]}" 'unit = 2' 'serial = 19200'
	MODEL=dio4806 rejects 'only for model = modbus' tcp
}

@test "check warns of a guarded output without a fail-safe" {
	local pump=('[board.lines.pump]' 'line = port0/bit0' 'safe = off')
	WHERE='host = 127.0.0.1' module_ini tcp 'outputs = 0' "${pump[@]}"
	run -0 "$BOARDFS" check "$T/mountpoints.ini"
	[[ $output == *'a cut cable leaves its outputs on'* ]]
	WHERE='host = 127.0.0.1' module_ini tcp 'outputs = 0' 'failsafe = external' "${pump[@]}"
	run -0 "$BOARDFS" check "$T/mountpoints.ini"
	[[ $output != *'cut cable'* ]]
}

@test "every shipped profile mounts, and check prints keys that mean the same" {
	local profile
	ln -s "$ROOT/share/boardfs/profiles" "$T/profiles"
	for profile in "$T"/profiles/*.ini; do
		has "$profile" 'No module has been tested'
		profile=$(basename "$profile" .ini)
		MODEL=$profile WHERE='device = /dev/ttyUSB0' module_ini rtu 'optional = no'
		"$BOARDFS" check "$T/mountpoints.ini" >"$T/first.ini"
		"$BOARDFS" check "$T/first.ini" | diff - "$T/first.ini"
		has "$T/first.ini" '^optional = no$'
		board "$profile"
		is health ok
	done
}

@test "a user's profile needs no compiling, yields to the board's keys, and may go once it is mounted" {
	local old
	mkdir "$T/profiles"
	printf '%s\n' '[profile]' 'inputs = 0-7' 'outputs = 8-15' >"$T/profiles/mine.ini"
	board Mine 'outputs = 32-33'
	is port1/label 'Coils 32-33'
	echo 'host = a' >>"$T/profiles/mine.ini"
	run ! "$BOARDFS" reload "$T/mountpoints.ini"
	[[ $output == *"mine.ini:4: a profile cannot have the key 'host'"* ]]
	rm "$T/profiles/mine.ini"
	old=$(worker)
	kill -9 "$old"
	wait_for is_gone "$old"
	is port0/label 'Inputs 0-7'
}
