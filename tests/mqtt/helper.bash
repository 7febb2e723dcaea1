# shellcheck shell=bash
# A broker on loopback, and boardfs-mqtt between it and the board. The prefix is "rig".
# shellcheck disable=SC2119,SC2120

load ../mount/helper

BRIDGE_PROGRAM=${BOARDFS%/*}/boardfs-mqtt

setup() {
	common_setup
	BRIDGE='' BROKER='' LISTENER='' AS=()
	# The mosquitto clients take options from here, and the user's own must not apply.
	export XDG_CONFIG_HOME=$T
	read -r PORT GUARDED_PORT < <(python3 -Sc 'import socket
print(*(s.getsockname()[1] for s in [socket.create_server(("127.0.0.1", 0)) for _ in "12"]))')
}

teardown() {
	local status=0
	[ -z "$BRIDGE" ] || stop_bridge || status=1
	[ -n "${BATS_TEST_COMPLETED:-}" ] || tail -n 20 "$T"/{bridge.log,heard} || true
	common_teardown && return "$status"
}

# tank_ini [LINE...]: a board with two outputs and two inputs, of which only the door has an edge.
tank_ini() {
	board_ini dio4806 'port1/pull = down' 'sim/port0/value = 0' ${BOARD_KEYS:+"$BOARD_KEYS"} \
		'[board.lines.pump]' 'line = port1/bit0' 'initial = off' \
		'[board.lines.heater]' 'line = port1/bit1' 'initial = off' \
		'[board.lines.door]' 'line = port0/bit0' 'edge = both' \
		'[board.lines.float]' 'line = port0/bit1' "$@"
}

# The same with analog lines and a meter.
analog_ini() {
	PROCESS_KEYS='data_dir = data' board_ini diamond-mm 'ain_range = 0-10V' 'sim/ain3 = 2.5V' 'sim/port0/value = 0' \
		'[board.lines.level]' 'line = ain3' 'volts = 0 10' 'range = 0 100' 'valid = 1 9' 'unit = °"\C' \
		'[board.lines.valve]' 'line = aout0' 'volts = 0 5' 'range = 0 100' 'unit = %' 'initial = 0' \
		'[board.lines.flow]' 'line = port0/bit0' \
		'[board.lines.pump]' 'line = port1/bit0' 'initial = off' \
		'[board.meters.water]' 'count = flow' 'unit = l' 'rate_per = 1min' "$@"
}

mount_tank() {
	tank_ini "$@"
	start_daemon
}

reload() { "$BOARDFS" reload "$T/mountpoints.ini"; }

# start_broker [LINE...]: open to all on $PORT. The lines configure a listener on $GUARDED_PORT.
start_broker() {
	[ -x "$ROOT/build/mosquitto" ] || fail "there is no broker; run: make build/mosquitto"
	printf '%s\n' 'per_listener_settings true' "user $(id -un)" "persistence ${PERSISTENCE:-false}" \
		"persistence_location $T/" 'max_queued_messages 20000' 'set_tcp_nodelay true' \
		"listener $PORT 127.0.0.1" 'allow_anonymous true' \
		${1:+"listener $GUARDED_PORT 127.0.0.1"} "$@" >"$T/broker.conf"
	: >"$T/broker.log"
	spawn "$ROOT/build/mosquitto" -c "$T/broker.conf" >>"$T/broker.log" 2>&1
	BROKER=$!
	wait_for grep -Eq ' running$|Error' "$T/broker.log"
	has "$T/broker.log" ' running$'
}

stop_broker() {
	kill "$BROKER"
	wait "$BROKER"
}

# bridge_ini [LINE...]: the lines go into [broker].
bridge_ini() {
	printf '%s\n' '[broker]' "host = ${HOST:-127.0.0.1}" "port = ${BRIDGE_PORT:-$PORT}" 'prefix = rig' "$@" \
		'[tank]' 'mount = board' "commands = ${COMMANDS:-pump valve door}" 'interval = 50ms' >"$T/mqtt.ini"
}

run_bridge() {
	: >"$T/bridge.log"
	spawn "${AS[@]}" "$BRIDGE_PROGRAM" "$T/mqtt.ini" >>"$T/bridge.log" 2>&1
	BRIDGE=$!
}

is_up() { holds status online && holds tank/health ok; }

start_bridge() {
	bridge_ini "$@"
	run_bridge
	wait_for is_up
}

stop_bridge() {
	local pid=$BRIDGE
	BRIDGE=
	kill -CONT "$pid"
	kill "$pid"
	wait "$pid" || fail "the bridge ended with status $?"
}

kill_bridge() {
	kill -9 "$BRIDGE"
	wait "$BRIDGE" 2>/dev/null || true
	BRIDGE=
}

# start_all [LINE...]: with a listener. The lines go into the board's file.
start_all() {
	mount_tank "$@"
	start_broker
	start_bridge
	listen
}

logged() { grep -Eq -- "$1" "$T/bridge.log"; }

retained() { python3 -BS "$ROOT/tests/mqtt/retained.py" "$PORT" "$1"; }

# holds TOPIC PAYLOAD: a subscriber that comes now gets that. An empty payload means nothing.
holds() {
	local got
	got=$(retained "rig/$1") && [ "$got" = "${2:+rig/$1 $2}" ]
}

publish() { timeout 30 mosquitto_pub -h 127.0.0.1 -p "$PORT" -q 1 "$@"; }

# send LINE PAYLOAD [OPTION...]
send() { publish -t "rig/tank/lines/$1/set" -m "$2" "${@:3}"; }

heard() { grep -Eq -- "$1" "$T/heard"; }
heard_times() { [ "$(grep -Ec -- "$2" "$T/heard")" -eq "$1" ]; }

# payloads TOPIC: all that the listener has heard there, one to a line.
payloads() { sed -n "s|^rig/$1 ||p" "$T/heard"; }

answers() { publish -t mark -m "$1" && heard "^mark $1\$"; }

# Collects "TOPIC PAYLOAD" for each new message in $T/heard.
listen() {
	[ -z "$LISTENER" ] || kill "$LISTENER"
	: >"$T/heard"
	spawn mosquitto_sub -h 127.0.0.1 -p "$PORT" -q 1 -R -F '%t %p' -t '#' >>"$T/heard"
	LISTENER=$!
	wait_for answers "$SRANDOM"
}

# refusal PATTERN: waits for it on last_error.
refusal() { wait_for heard "^rig/tank/last_error $1"; }

# Returns when the bridge has dealt with every command so far: the board refuses this one.
commands_done() {
	local word=x$SRANDOM
	send pump "$word"
	refusal ".*$word"
}

# pump_was LEVELS: since the cold start.
pump_was() {
	local history
	history=$(pin_history port1_bit0)
	[ "$history" = "$1" ] || fail "the pump's pin was $history, not $1"
}

# edges COUNT: that many edges of the door, which is 0 before and after. COUNT is even.
edges() {
	yes $'1\n0' | head -n "$1" >"$T/edges"
	cat "$T/edges" >"$B/sim/port0/bit0"
}
