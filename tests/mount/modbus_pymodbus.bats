# Modbus against other people's implementations: pymodbus is the module, and mbpoll a witness.
# shellcheck disable=SC2034 # for modbus.bash
load helper
load modbus

start_server() {
	spawn python3 "$ROOT/tests/mount/modbus_pymodbus.py" "$@" 2>>"$T/server.log"
	PEER=$!
}

free_port() {
	python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# pty_to ADDRESS: a pty at $T/tty, which socat connects to the address.
pty_to() {
	spawn socat "pty,raw,echo=0,link=$T/tty" "$1"
	wait_for test -e "$T/tty"
}

# witness TYPE ADDRESS COUNT: the values that mbpoll reads there.
witness() {
	mbpoll -1 -0 -t "$1" -r "$2" -c "$3" "${MBPOLL[@]}" | awk '/^\[[0-9]+\]:/ { print $2 }' | xargs
}

# exercise BUS WHERE: leaves the module with coils 0xa1 and registers 1234 and 7.
exercise() {
	start_server "$1" "$2"
	module_ini "$1" 'inputs = 0-11' 'outputs = 16-23' 'analog_inputs = 0-1' 'analog_outputs = 0-1' \
		'signed = inputs' 'timeout = 500ms' 'retries = 1' \
		'[board.lines.pump]' 'line = port2/bit0' 'safe = off' \
		'[board.lines.level]' 'line = ain0' 'raw = 4000 20000' 'range = 0 250'
	start_optional
	becomes "$B/ports" '5 2 0'
	cd "$B" || return
	is lines/level 125
	is ain1/raw -1
	is aout1/raw 7
	echo on >lines/pump
	is port2/value 1

	# The new server has forgotten the coil, as a module does when its power is cut.
	stop_peer
	becomes health missing
	fails_with EIO cat lines/level
	start_server "$1" "$2"
	becomes health reset
	echo restart >health
	is lines/pump 0

	echo 0xa1 >port2/value
	echo 1234 >aout0/raw
	stop_daemon
}

is_witnessed() {
	[ "$(witness 0 16 8)" = '1 0 0 0 0 1 0 1' ]
	[ "$(witness 4 0 2)" = '1234 7' ]
}

@test "pymodbus over TCP" {
	local port
	port=$(free_port)
	WHERE="host = localhost:$port"
	exercise tcp "$port"
	MBPOLL=(-m tcp -p "$port" 127.0.0.1)
	is_witnessed
}

@test "pymodbus over RTU on a pty pair" {
	# TIOCEXCL outlasts boardfs on a pty that socat holds open, and only root gets past it.
	need_root
	pty_to "pty,raw,echo=0,link=$T/far"
	wait_for test -e "$T/far"
	WHERE="device = $T/tty"
	exercise rtu "$T/far"
	MBPOLL=(-m rtu -b 9600 -P none "$T/tty")
	is_witnessed
}

@test "pymodbus over RTU on TCP" {
	local port
	port=$(free_port)
	WHERE="host = 127.0.0.1:$port"
	exercise rtu-tcp "$port"
	pty_to "tcp:127.0.0.1:$port"
	MBPOLL=(-m rtu -b 9600 -P none "$T/tty")
	is_witnessed
}
