# For the tests of Modbus modules on a real connection. Load it after helper.
# shellcheck disable=SC2034 # for the helper and the suites

# module_ini BUS [LINE...]: one board at $B, with the keys of $WHERE.
module_ini() {
	printf '%s\n' '[boardfs]' 'state_dir = state' "${PROCESS_KEYS:-}" '[board]' 'mount = board' \
		"model = ${MODEL:-modbus}" "bus = modbus-$1" "$WHERE" "${@:2}" >"$T/mountpoints.ini"
}

mount_module() {
	module_ini "$@"
	start_daemon
	cd "$B" || return
}

# For a module that may not answer yet, which start_daemon would wait for.
start_optional() {
	"$BOARDFS" mount -f "$T/mountpoints.ini" 2>"$T/log" 3>&- &
	DAEMON=$!
}

# start_peer tcp|rtu-tcp|rtu: runs modbus_peer.py as $PEER, and sets $WHERE.
start_peer() {
	rm -f "$T/port" "$T/tty"
	spawn python3 "$ROOT/tests/mount/modbus_peer.py" "$1" "$T"
	PEER=$!
	if [ "$1" = rtu ]; then
		wait_for test -e "$T/tty"
		WHERE="device = $T/tty"
	else
		wait_for test -e "$T/port"
		WHERE="host = 127.0.0.1:$(<"$T/port")"
	fi
}

stop_peer() {
	kill -9 "$PEER"
	wait "$PEER" 2>/dev/null || true
}

# order LINE...: the peer obeys these before its next request.
order() {
	wait_for test ! -e "$T/orders"
	printf '%s\n' "$@" >"$T/orders.new"
	mv "$T/orders.new" "$T/orders"
}

# The frames that the peer has been sent, in hex; and the writes among them.
frames() { awk 'NF == 3 { print $3 }' "$T/requests"; }
written() { frames | grep -E '^..(05|06|0f)' | xargs; }

quietly() { "$@" 2>/dev/null; }
becomes() { wait_for quietly is "$@"; }
was_written() { [[ $(written) == *"$1" ]]; }
