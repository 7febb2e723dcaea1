#!/usr/bin/env bats
# The bridge's configuration, its login, TLS, the broker's ACLs and the board's permissions.
# shellcheck disable=SC2030,SC2031,SC2034,SC2119

load helper

KEYS=$BATS_FILE_TMPDIR

# certify NAME [OPTION...]
certify() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj "/CN=$1" \
		-keyout "$KEYS/$1.key" -out "$KEYS/$1.crt" "${@:2}" 2>/dev/null
}

setup_file() {
	local signed=(-CA "$KEYS/ca.crt" -CAkey "$KEYS/ca.key" -addext basicConstraints=CA:FALSE)
	certify ca
	certify stranger
	certify broker "${signed[@]}" -addext subjectAltName=IP:127.0.0.1
	certify misnamed "${signed[@]}" -addext subjectAltName=DNS:broker.invalid
	certify client "${signed[@]}"
}

# tls_broker CERTIFICATE [LINE...]
tls_broker() {
	start_broker 'allow_anonymous true' "cafile $KEYS/ca.crt" "certfile $KEYS/$1.crt" "keyfile $KEYS/$1.key" "${@:2}"
	BRIDGE_PORT=$GUARDED_PORT
}

# acl_broker RULE...: for the user rig, whose password is in $T/password.
acl_broker() {
	echo 'two words;#' >password
	"$ROOT/build/broker/usr/bin/mosquitto_passwd" -b -c passwords rig "$(<password)"
	printf '%s\n' 'user rig' "$@" >acl
	start_broker "password_file $T/passwords" "acl_file $T/acl"
	BRIDGE_PORT=$GUARDED_PORT
}

# stays_out PATTERN [LINE...]: the bridge says why it cannot connect, and has published nothing.
stays_out() {
	bridge_ini "${@:2}"
	run_bridge
	wait_for logged "cannot connect to .*$1"
	stop_bridge
	holds '#' ''
}

switches_pump() {
	send pump on
	wait_for holds tank/lines/pump 1
}

@test "TLS works, with a client certificate where one is required, and after a restart" {
	mount_tank
	tls_broker broker 'require_certificate true'
	stays_out '' "ca_file = $KEYS/ca.crt"
	stays_out '' "ca_file = $KEYS/ca.crt" "cert_file = $KEYS/stranger.crt" "key_file = $KEYS/stranger.key"
	start_bridge "ca_file = $KEYS/ca.crt" "cert_file = $KEYS/client.crt" "key_file = $KEYS/client.key"
	switches_pump
	stop_broker
	tls_broker broker
	wait_for is_up
	listen
	edges 2000
	wait_for heard_times 2000 'events .* source=door'
}

@test "a broker with an unknown authority, another name or no TLS is refused" {
	mount_tank
	tls_broker broker
	stays_out 'verify' "ca_file = $KEYS/stranger.crt"
	BRIDGE_PORT=$PORT stays_out '' "ca_file = $KEYS/ca.crt"
	stop_broker
	tls_broker misnamed
	stays_out 'verif' "ca_file = $KEYS/ca.crt"
}

@test "the right password and the manual's ACL let the bridge in" {
	mount_tank
	mapfile -t rules < <(sed -n 's|boardfs/rig1|rig|; /^topic /p' "$ROOT/docs/reference/mqtt.md")
	acl_broker "${rules[@]}"
	echo wrong >wrong
	stays_out 'refused the connection'
	stays_out 'refused the connection' 'user = rig' 'password_file = wrong'
	start_bridge 'user = rig' 'password_file = password' 'discovery = homeassistant'
	switches_pump
	[ "$(retained 'homeassistant/#' | wc -l)" -eq 4 ]
	run -1 logged 'refused|two words'
}

@test "what an ACL refuses is logged and counted, and an ACL can forbid commands" {
	mount_tank
	acl_broker 'topic write rig/status' 'topic write rig/tank/+' 'topic write rig/tank/lines/+' \
		'topic read rig/tank/lines/door/set'
	start_bridge 'user = rig' 'password_file = password'
	listen
	put "$B/sim/lines/door" 1
	wait_for holds tank/lost 1
	logged 'the broker refused rig/tank/irq/events: Not authorized'
	send pump on
	send door 1
	refusal 'lines/door: '
	pump_was 0
}

# run_as GROUP: the bridge is an ordinary user with that supplementary group.
run_as() {
	need_root
	cp "$BRIDGE_PROGRAM" "$T"
	BRIDGE_PROGRAM=$T/boardfs-mqtt
	AS=(setpriv --reuid=1234 --regid=1234 --groups="$1")
}

@test "the board's groups apply to the bridge" {
	run_as 4321
	BOARD_KEYS='group = 4321' COMMANDS='pump locked' start_all \
		'[board.lines.secret]' 'line = port0/bit2' 'mode = 0600' \
		'[board.lines.locked]' 'line = port1/bit2' 'initial = off' 'mode = 0640'
	switches_pump
	holds tank/lines/secret ''
	holds tank/lines/locked 0
	send locked on
	refusal 'lines/locked: cannot open it: Permission denied'
	is "$B/lines/locked" 0
}

@test "a member of read_group publishes values and records, and can switch nothing" {
	run_as 4322
	BOARD_KEYS=$'group = 4321\nread_group = 4322' start_all
	put "$B/sim/lines/door" 1
	wait_for holds tank/lines/door 1
	wait_for heard 'events seq=1 .* source=door value=1'
	next_event 'source=door value=1'
	send pump on
	refusal 'lines/pump: cannot open it: Permission denied'
	pump_was 0
}

# rejects PATTERN LINE...: as the whole file.
rejects() {
	printf '%s\n' "${@:2}" >bad.ini
	run -2 "$BRIDGE_PROGRAM" --check bad.ini
	[[ $output =~ $1 ]] || fail "'$output' is not like '$1'"
}

@test "each mistake in the file is reported with its line" {
	local good=('[a]' 'mount = /a' '[broker]' 'prefix = p')
	printf 'one\ntwo\n' >two
	rejects 'no \[broker\] section.*no board' ''
	rejects 'bad.ini:1: \[broker\] needs the key prefix.*bad.ini:2: \[a\] needs the key mount' '[broker]' '[a]'
	for line in 'port = 0' 'port = 65536' 'hots = x' 'discovery = a/+' 'discovery = "a/#"' 'discovery = a/' \
		'discovery = a#b' "discovery = $(printf 'a%.0s' {1..129})" 'ca_file = absent' 'ca_file = ~/x' \
		'password_file = two' 'password_file = /dev/zero'; do
		rejects "bad.ini:5: ${line%% *}: " "${good[@]}" "$line"
	done
	for line in 'commands = ../ports' 'commands = *' 'interval = 1ms' 'interval = 2h' 'command = pump'; do
		rejects "bad.ini:7: ${line%% *}: " "${good[@]}" '[b]' 'mount = /b' "$line"
	done
	rejects 'needs the key ca_file.*needs the key key_file' "${good[@]}" 'cert_file = two'
	rejects 'needs the key user' "${good[@]}" 'password_file = two'
	rejects "a board's name" "${good[@]}" '[b/+]' 'mount = /b'
	rejects 'the limit is 64' "${good[@]}" "$(printf '[b%d]\nmount = /b\n' {1..64})"
	run -2 "$BRIDGE_PROGRAM" --check absent.ini
	[[ $output == *'cannot read absent.ini'* ]]
	run -2 "$BRIDGE_PROGRAM" --check a b
	[[ $output == Usage:* ]]
}

@test "the manual's files are valid, and it has every key and no other" {
	for page in guide/remote reference/mqtt; do
		# shellcheck disable=SC2016
		sed -n '/^```conf/,/^```$/{/^```/!p}' "$ROOT/docs/$page.md" >example.ini
		"$BRIDGE_PROGRAM" --check example.ini
	done
	# shellcheck disable=SC2016
	diff <(sed -n 's/.*strcmp(\(entry->\)\?key, "\(.*\)").*/\2/p' "$ROOT/src/mqtt/settings.c" | sort) \
		<(sed -n '/^| Key /,/^$/s/^| `\([a-z_]*\)`.*/\1/p' "$ROOT/docs/reference/mqtt.md" | sort)
}
