#!/usr/bin/env bats
# Commands: each takes effect once and at once, or is refused.
# shellcheck disable=SC2119

load helper

has_passed() { [ "${EPOCHREALTIME/./}" -gt "$1" ]; }

# Waits until a command that is sent now is over the limit of 3 s.
let_commands_age() { wait_for has_passed $((${EPOCHREALTIME/./} + 3100000)); }

@test "a command is written once, at any QoS" {
	start_all
	for qos in 0 1 2; do
		send pump toggle -q $qos
		wait_for holds tank/lines/pump $((1 - qos % 2))
	done
	printf 'off 1ms\n' | publish -t rig/tank/lines/pump/set -s
	wait_for heard_times 5 '^rig/tank/lines/pump '
	commands_done
	pump_was 010101
}

@test "the board's own refusals are published, its rules among them" {
	COMMANDS='heater, door ghost' start_all '[board.lines.x]' 'line = port0/bit7'
	sed -i '/lines.heater/a requires = float' mountpoints.ini
	reload
	send heater on
	refusal 'lines/heater: .*float'
	send door 1
	refusal 'lines/door: .*input'
	send ghost 1
	refusal 'lines/ghost: cannot open it'
	is "$B/lines/heater" 0
}

@test "an analog output shows a command's result without waiting for the interval" {
	analog_ini
	start_daemon
	start_broker
	bridge_ini
	sed -i 's/^interval = .*/interval = 1h/' mqtt.ini
	run_bridge
	wait_for is_up
	send valve 50
	wait_for holds tank/lines/valve 50
}

@test "only listed lines take commands, and only one short line of text" {
	start_all
	for line in heater .. '' PUMP pum "$(printf 'p%.0s' {1..200})"; do
		send "$line" on
	done
	publish -t rig/other/lines/pump/set -m on
	for payload in '' ' ' 'on\non' 'on\0' 'on\r' '\033[2J' 'ön' 'on%63s' 'on%60000s'; do
		# shellcheck disable=SC2059
		printf "$payload" >payload
		publish -t rig/tank/lines/pump/set -f payload
	done
	head -c 1000000 /dev/zero >payload
	publish -t rig/tank/lines/pump/set -f payload
	commands_done
	heard_times 6 'last_error lines/.*: this line is not listed in commands$'
	heard_times 9 'last_error lines/pump: a command is one line of 1 to 64 '
	logged 'rig/other/lines/pump/set: there is no such board'
	is "$B/port1/value" 0
	pump_was 0
}

@test "a retained command is refused, when it is sent and when it is replayed" {
	start_all
	send pump on -r
	refusal 'lines/pump: a retained command'
	stop_bridge
	start_bridge
	wait_for heard_times 2 'last_error lines/pump: a retained command'
	pump_was 0
}

@test "nothing is kept for a bridge that is away, or sent to it again" {
	start_all
	send pump toggle
	wait_for holds tank/lines/pump 1
	kill -STOP "$BRIDGE"
	send pump toggle
	kill_bridge
	wait_for holds status offline
	send pump toggle
	start_bridge
	commands_done
	pump_was 01
}

@test "a command that waited in a stalled connection is refused" {
	start_all
	mkfifo lines
	exec 5<>lines
	spawn sh -c "exec mosquitto_pub -h 127.0.0.1 -p $PORT -t rig/tank/lines/pump/set -l <lines"
	echo nonsense >&5
	refusal '.*nonsense'
	kill -STOP "$BROKER"
	echo on >&5
	let_commands_age
	kill -CONT "$BROKER"
	refusal 'lines/pump: .* may be over 3 s old'
	pump_was 0
}

@test "a board that hangs is unavailable, runs no command late, and holds up no other board" {
	mount_tank
	mkdir other
	printf '%s\n' '[boardfs]' 'state_dir = state' '[b]' 'mount = b' 'model = dio4806' 'bus = sim' \
		'[b.lines.lamp]' 'line = port0/bit0' 'initial = off' >other/b.ini
	spawn "$BOARDFS" mount -f other/b.ini 2>other/log
	other=$!
	start_broker
	listen
	bridge_ini
	printf '%s\n' '[other]' 'mount = other/b' 'commands = lamp' >>mqtt.ini
	run_bridge
	wait_for is_up
	wait_for holds other/health ok
	worker=$(worker)
	kill -STOP "$worker"
	SPAWNED+=("$worker")
	send pump on
	send pump on
	wait_for holds tank/health unavailable
	wait_for holds 'tank/lines/#' ''
	publish -t rig/other/lines/lamp/set -m on
	wait_for holds other/lines/lamp 1
	let_commands_age
	kill -CONT "$worker"
	unset 'SPAWNED[-1]'
	wait_for is_up
	wait_for heard_times 2 '^rig/tank/last_error lines/pump: '
	holds tank/lines/pump 0
	pump_was 0
	kill "$other"
	wait "$other"
}
