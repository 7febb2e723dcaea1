# shellcheck shell=bash
# Runs the example scripts, and an MQTT broker on loopback for the bridge.

teardown() {
	[ -z "${EXAMPLE:-}" ] || kill -9 -- "-$EXAMPLE" 2>/dev/null || true
	[ ! -f "$T/out" ] || tail -n 20 "$T/out"
	common_teardown
}

# use_shell dash|busybox: what `sh` means to the examples. BusyBox also supplies every other tool.
use_shell() {
	local program
	mkdir "$T/bin" "$T/tmp"
	if [ "$1" = busybox ]; then
		busybox --install -s "$T/bin"
		for program in gnuplot mosquitto_pub mosquitto_sub fusermount3; do
			ln -s "$(command -v "$program")" "$T/bin"
		done
		EXAMPLE_PATH=$T/bin
	else
		ln -s "$(command -v dash)" "$T/bin/sh"
		EXAMPLE_PATH=$T/bin:$PATH
	fi
	# The mosquitto clients take options from here, and the user's own must not apply.
	export XDG_CONFIG_HOME=$T
}

# start_example NAME ARGUMENT...: as process group $EXAMPLE, with all its output in $T/out.
start_example() {
	: >"$T/out"
	spawn setsid env PATH="$EXAMPLE_PATH" TMPDIR="$T/tmp" \
		sh "$ROOT/scripts/examples/$1.sh" "${@:2}" >>"$T/out" 2>&1
	EXAMPLE=$!
}

said() {
	grep -Eqx -- "$1" "$T/out"
}

no_process_left() {
	! pgrep -g "$EXAMPLE" -r D,R,S,T >/dev/null
}

has_ended() {
	! kill -0 "$EXAMPLE" 2>/dev/null
}

# ends_with STATUS PATTERN
ends_with() {
	local status=0
	wait_for has_ended
	wait "$EXAMPLE" || status=$?
	[ "$status" -eq "$1" ] || fail "the example ended with status $status, not $1"
	has "$T/out" "$2"
}

# refuses PATTERN NAME ARGUMENT...
refuses() {
	start_example "${@:2}"
	ends_with 1 "$1"
}

broker_settled() {
	grep -q ' running$' "$T/broker.log" || ! kill -0 "$BROKER" 2>/dev/null
}

# On a free port, $PORT. After stop_broker, on the same port and with what it had retained.
start_broker() {
	[ -x "$ROOT/build/mosquitto" ] || fail "there is no broker; run: make build/mosquitto"
	: "${PORT:=$(python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')}"
	printf '%s\n' "listener $PORT 127.0.0.1" 'allow_anonymous true' "user $(id -un)" \
		'persistence true' "persistence_location $T/" 'log_type all' >"$T/broker.conf"
	: >"$T/broker.log"
	spawn "$ROOT/build/mosquitto" -c "$T/broker.conf" >>"$T/broker.log" 2>&1
	BROKER=$!
	wait_for broker_settled
	has "$T/broker.log" ' running$'
}

stop_broker() {
	kill "$BROKER"
	wait "$BROKER"
}

subscribed() {
	grep -Fq " 1 $1" "$T/broker.log"
}

# listen TOPIC...: collects "TOPIC PAYLOAD" lines in $T/heard, and misses none over a restart.
listen() {
	local topic topics=()
	for topic; do topics+=(-t "$topic"); done
	spawn mosquitto_sub -h 127.0.0.1 -p "$PORT" -q 1 -c -i listener -v "${topics[@]}" >"$T/heard"
	wait_for subscribed "$topic"
}

heard_at_least() {
	[ "$(grep -c -- "$2" "$T/heard")" -ge "$1" ]
}

publish() {
	timeout 30 mosquitto_pub -h 127.0.0.1 -p "$PORT" -q 1 "$@"
}

# publish_raw TOPIC PAYLOAD: for short messages whose topic mosquitto_pub will not send.
publish_raw() {
	python3 - "$PORT" "$@" <<'END'
import socket, sys
port, topic, payload = int(sys.argv[1]), sys.argv[2].encode(), sys.argv[3].encode()
packet = lambda kind, body: bytes([kind, len(body)]) + body
with socket.create_connection(("127.0.0.1", port), 30) as broker:
    broker.sendall(packet(0x10, b"\0\4MQTT\4\2\0\x3c\0\3raw"))
    assert broker.recv(4, socket.MSG_WAITALL) == b"\x20\2\0\0"
    broker.sendall(packet(0x30, bytes([0, len(topic)]) + topic + payload))
    broker.shutdown(socket.SHUT_WR)
    broker.recv(1)
END
}

# A stand-in for a broker that, unlike mosquitto, passes a topic with a newline on. It does so on the
# first subscription, sends a proper "off" on the next, and prints its port when it is ready.
careless_broker() {
	exec python3 -uc '
import socketserver, sys
packet = lambda kind, body: bytes([kind, len(body)]) + body
message = lambda topic, text: packet(0x30, bytes([0, len(topic)]) + topic + text)
messages = [message(b"plant/a/set/x\n0 x31 plant/a/set/relay", b"on"), message(b"plant/a/set/relay", b"off")]
class Client(socketserver.StreamRequestHandler):
    def handle(self):
        while head := self.rfile.read(2):
            kind, body = head[0] >> 4, self.rfile.read(head[1])
            if kind == 1: self.wfile.write(packet(0x20, b"\0\0"))
            if kind == 3: self.wfile.write(packet(0x40, body[2 + body[1]:][:2]))
            if kind == 8: self.wfile.write(packet(0x90, body[:2] + b"\1") + messages.pop(0))
server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Client)
print(server.server_address[1])
server.serve_forever()'
}
