# Modbus on a pty and on the loopback address, against a peer that misbehaves on request.
load helper
load modbus

# With this, a test makes every request itself.
QUIET=('inputs = 0-15' 'outputs = 16-23' 'poll_interval = 10s' 'timeout = 500ms')
PUMP=('[board.lines.pump]' 'line = port2/bit0' 'safe = off')

@test "a mount writes nothing, and a write sends only its own coils" {
	start_peer rtu
	order 'set 1 coil 18 1' 'set 1 holding 4 77'
	mount_module rtu "${QUIET[@]}" 'analog_outputs = 4'
	is port2/value 4
	is aout0/raw 77
	[ -z "$(written)" ]
	echo 1 >port2/bit0
	echo 0x01 >port2/toggle
	echo 0x70 >port2/set
	echo 513 >aout0/raw
	[ "$(written)" = '01050010ff00 010500100000 010f001400030107 010600040201' ]
}

@test "a write is one request, and neighbouring addresses are read in one" {
	start_peer tcp
	mount_module tcp "${QUIET[@]}" 'analog_inputs = 2-5'
	: >"$T/requests"
	echo 1 >port2/bit0
	cat status >/dev/null
	[ "$(frames | xargs)" = '01050010ff00 010200000010 010100100008 010400020004' ]
}

@test "each read asks the module, unless max_age allows a recent reading" {
	start_peer tcp
	mount_module tcp "${QUIET[@]}"
	is port0/value 0
	order 'set 1 input 1 1'
	is port0/value 2
	module_ini tcp "${QUIET[@]}" 'max_age = 60s'
	"$BOARDFS" reload "$T/mountpoints.ini"
	is port0/value 2
	order 'set 1 input 2 1'
	is port0/value 2
	echo 1 >port2/bit0
	is port0/value 6
}

@test "readers that wait together share a request, and a write goes ahead of them" {
	local i pids=()
	start_peer rtu
	mount_module rtu 'inputs = 0-15' 'outputs = 16-23' 'poll_interval = 10s' 'timeout = 2s' 'retries = 10'
	: >"$T/requests"
	kill -STOP "$PEER"
	in_call() { grep -qs 'fuse\|request_wait' "/proc/$1/wchan" && [ -e "/proc/$1/fd/3" ]; }
	for i in 0 1 2 3 4 5; do
		if [ "$i" -lt 5 ]; then
			spawn python3 -ISc 'open("port0/value", "rb", 0).read(9)'
		else
			spawn python3 -ISc 'open("port2/bit0", "wb", 0).write(b"1\n")'
		fi
		pids+=($!)
		wait_for in_call $!
	done
	# Requests of a mount are taken in order, so all of those have been queued by now.
	cat model >/dev/null
	kill -CONT "$PEER"
	for i in "${pids[@]}"; do wait "$i"; done
	[ "$(frames | xargs)" = '010200000010 01050010ff00 010200000010' ]
}

@test "one bad frame of any kind trips nothing, and is counted" {
	local fault
	start_peer rtu
	mount_module rtu "${QUIET[@]}"
	for fault in silent checksum exception unit length; do
		order 'set 1 input 0 1' "next 2 $fault"
		is port0/value 1
	done
	is health ok
	no_event
	[ "$(grep -E '^(timeouts|bad_checksums|exceptions|wrong_replies)=' info | xargs)" = \
		'timeouts=1 bad_checksums=1 exceptions=1 wrong_replies=2' ]
	has metrics/board.prom '^boardfs_request_failures_total\{board="board",kind="wrong_replies"\} 2$'
}

@test "a failure that lasts has its own message, and makes the module missing" {
	lasts() {
		order "next 2 $1 1000"
		fails_with EIO cat port0/value
		has last_error "unit 1 on .*tty $2"
		next_event 'source=board state=missing'
		order "next 2 $1 0"
		next_event 'source=board state=ok'
	}
	start_peer rtu
	mount_module rtu 'inputs = 0-7' 'poll_interval = 10s' 'timeout = 150ms' 'retries = 1'
	lasts silent 'does not answer within 150 ms'
	lasts checksum 'sent a reply with a bad checksum'
	lasts exception 'refuses to read discrete input 0 with exception 2: illegal address'
}

@test "a write with a wrong echo fails, and is taken back" {
	start_peer tcp
	mount_module tcp "${QUIET[@]}"
	order 'next 5 echo 3'
	refused EIO port2/bit0 1 'does not match the request'
	wait_for was_written 010500100000
	becomes port2/value 0
}

@test "a late reply is not taken for the answer to the next request" {
	local bus
	for bus in rtu rtu-tcp tcp; do
		start_peer "$bus"
		mount_module "$bus" "${QUIET[@]}" 'retries = 0'
		order 'set 1 input 0 1' 'next 2 late'
		fails_with EIO cat port0/value
		order 'set 1 input 0 0' 'set 1 input 1 1'
		becomes health ok
		is port0/value 2
		order 'set 1 input 2 1'
		is port0/value 6
		[ "$bus" = rtu ] || [ "$(grep -c connect "$T/requests")" -ge 2 ]
		stop_daemon
		stop_peer
		rm "$T/requests"
	done
}

@test "the first reply after a time-out on a serial line is asked for again" {
	start_peer rtu
	mount_module rtu "${QUIET[@]}"
	: >"$T/requests"
	order 'next 2 late'
	is port0/value 0
	[ "$(frames | wc -l)" -eq 3 ]
}

@test "there is a gap before each request" {
	least_gap() { awk -v least="$1" '$2 < least { short = 1 } END { exit short || NR < 4 }' "$T/requests"; }
	start_peer rtu
	mount_module rtu "${QUIET[@]}" 'serial = 1200'
	: >"$T/requests"
	cat status status >/dev/null
	least_gap 0.029
	module_ini rtu "${QUIET[@]}" 'gap = 50ms'
	"$BOARDFS" reload "$T/mountpoints.ini"
	cat status >/dev/null
	: >"$T/requests"
	cat status status >/dev/null
	least_gap 0.05
}

@test "a format that the device lacks is refused" {
	start_peer rtu
	# A pty has no parity.
	module_ini rtu 'outputs = 0' 'serial = 9600 8E1' 'optional = no'
	run ! "$BOARDFS" mount "$T/mountpoints.ini"
	[[ $output == *'cannot do 9600 8E1'* ]]
	[ -z "$(frames)" ]
}

@test "a serial device has one user, through a crash and a reload, until the unmount" {
	local old
	# TIOCEXCL outlasts boardfs on a pty that the peer holds open, and only root gets past it.
	need_root
	start_peer rtu
	mount_module rtu "${QUIET[@]}"
	echo 1 >port2/bit3
	run ! flock -n "$T/tty" true
	old=$(worker)
	kill -9 "$old"
	wait_for is_gone "$old"
	is port2/value 8
	module_ini rtu "${QUIET[@]}" '[other]' 'mount = other' 'model = modbus' 'bus = modbus-rtu' \
		"$WHERE" 'unit = 2' 'outputs = 0-3' 'optional = no'
	"$BOARDFS" reload "$T/mountpoints.ini"
	echo 1 >"$T/other/port0/bit1"
	[ "$(written)" = '01050013ff00 02050001ff00' ]
	run ! flock -n "$T/tty" true
	stop_daemon
	flock -n "$T/tty" true
	module_ini rtu "${QUIET[@]}" 'optional = no'
	run ! flock "$T/tty" "$BOARDFS" mount "$T/mountpoints.ini"
	[[ $output == *'another program is using'* ]]
}

@test "an adapter that is plugged in again is opened again, also after root is given up" {
	need_root
	start_peer rtu
	PROCESS_KEYS='user = nobody' mount_module rtu 'inputs = 0-15' 'outputs = 16-23' "${PUMP[@]}"
	echo on >lines/pump
	stop_peer
	rm "$T/tty"
	becomes health missing
	refused EIO lines/pump off
	order 'set 1 coil 16 1'
	start_peer rtu
	wait_for was_written 010500100000
	becomes health ok
}

@test "a module that is absent at the mount starts when it answers" {
	start_peer tcp
	order 'dead 1'
	module_ini tcp 'outputs = 0-7' 'timeout = 50ms' 'port0/bit1 = 1'
	start_optional
	becomes "$B/health" missing
	has "$B/last_error" 'does not answer'
	order 'alive 1'
	becomes "$B/port0/value" 2
}

@test "a dead module is backed off, while its neighbour on the connection works" {
	local before i
	start_peer rtu
	mount_module rtu 'outputs = 0-7' 'timeout = 2s' 'retries = 0' '[other]' 'mount = other' \
		'model = modbus' 'bus = modbus-rtu' "$WHERE" 'unit = 2' 'outputs = 0-7'
	order 'dead 1'
	becomes health missing
	before=$(frames | grep -c ^01)
	for i in 1 0 1; do
		fails_with EIO cat port0/value
		echo "$i" >"$T/other/port0/bit0"
	done
	[ "$(frames | grep -c ^01)" -eq "$before" ]
	order 'alive 1'
}

@test "with shared = yes, another master's changes are recorded, and rules still hold" {
	start_peer tcp
	mount_module tcp 'outputs = 0-7' 'analog_outputs = 0' 'shared = yes' 'poll_interval = 20ms' 'log_changes = yes' \
		'[board.lines.up]' 'line = port0/bit0' 'edge = both' 'excludes = down' \
		'[board.lines.down]' 'line = port0/bit1' \
		'[board.lines.fan]' 'line = port0/bit2' 'max_on = 100ms'
	: >"$T/requests"
	order 'set 1 coil 0 1' 'set 1 holding 0 9'
	next_event 'source=up value=1 cause=external'
	becomes aout0/raw 9
	wait_for quietly has "$T/log" 'cause=external .*aout0/raw: 9'
	[ -z "$(written)" ]
	refused EBUSY lines/down on
	order 'set 1 coil 1 1'
	wait_for was_written 010500010000
	order 'set 1 coil 2 1'
	wait_for was_written 010500020000
	is port0/value 1
	is health ok
}

@test "an output that came on by itself is a reset, and is made safe" {
	start_peer tcp
	mount_module tcp 'inputs = 0-15' 'outputs = 16-23' "${PUMP[@]}"
	order 'set 1 coil 16 1'
	becomes health reset
	wait_for was_written 010500100000
}

@test "a profile sets up the module's fail-safe, and writes only what differs" {
	start_peer rtu
	ln -s "$ROOT/share/boardfs/profiles" "$T/profiles"
	order 'set 1 holding 938 1' 'set 1 holding 930 1'
	MODEL=wb-mr6c mount_module rtu 'failsafe = 5s'
	[ "$(written)" = "010603a20000 $(printf '010603%x0001 ' {171..175})010600080005" ]
	: >"$T/requests"
	"$BOARDFS" reload "$T/mountpoints.ini"
	is health ok
	[ -z "$(written)" ]
}

@test "a fail-safe that has tripped is reported, and a restart clears its flag" {
	start_peer tcp
	ln -s "$ROOT/share/boardfs/profiles" "$T/profiles"
	MODEL=moxa-e1214 mount_module tcp 'failsafe = external'
	order 'set 1 coil 4144 1'
	becomes health reset
	wait_for quietly has "$T/log" 'fail-safe has tripped'
	echo restart >health
	was_written 01051030ff00
}

@test "a connection keeps a descriptor that select() can take, when many files are open" {
	local i keys=()
	start_peer tcp
	for ((i = 2; i <= 64; i++)); do
		keys+=("[b$i]" "mount = b$i" 'model = modbus' 'bus = modbus-tcp' "$WHERE" "unit = $i"
			'outputs = 0' 'poll_interval = 10s' 'event_buffer = 1024')
	done
	mount_module tcp "${QUIET[@]}" "${keys[@]}"
	wait_for test -e "$T/b64/port0"
	order 'next 5 unit'
	echo 1 >"$T/b64/port0/bit0"
	[ "$(grep -c connect "$T/requests")" -eq 2 ]
	[ "$(find "/proc/$(worker)/fd" -lname 'socket:*' -name '????' | wc -l)" -eq 0 ]
}
