#!/usr/bin/env bats
# scripts/examples/, each under dash and under BusyBox.

load helper
load examples

@test "toggle under dash" { toggle_works dash; }
@test "toggle under BusyBox" { toggle_works busybox; }
@test "toggle's failures under dash" { toggle_fails dash; }
@test "toggle's failures under BusyBox" { toggle_fails busybox; }
@test "pump under dash" { pump_works dash; }
@test "pump under BusyBox" { pump_works busybox; }
@test "pump's failures under dash" { pump_fails dash; }
@test "pump's failures under BusyBox" { pump_fails busybox; }
@test "pulse-meter under dash" { meter_works dash; }
@test "pulse-meter under BusyBox" { meter_works busybox; }
@test "analog-log under dash" { logger_works dash; }
@test "analog-log under BusyBox" { logger_works busybox; }
@test "test-pump under dash" { tester_works dash; }
@test "test-pump under BusyBox" { tester_works busybox; }
@test "mqtt-bridge under dash" { bridge_works dash; }
@test "mqtt-bridge under BusyBox" { bridge_works busybox; }
@test "mqtt-bridge and hostile messages under dash" { bridge_resists dash; }
@test "mqtt-bridge and hostile messages under BusyBox" { bridge_resists busybox; }
@test "mqtt-bridge and a broker that goes away under dash" { bridge_recovers dash; }
@test "mqtt-bridge and a broker that goes away under BusyBox" { bridge_recovers busybox; }

@test "mqtt-bridge takes no command from inside a topic, even if the broker lets it through" {
	use_shell dash
	mount_plant
	spawn careless_broker >port
	wait_for test -s port
	start_example mqtt-bridge "$B" 127.0.0.1 "$(cat port)" plant/a relay
	wait_for said 'line=relay ok: off|.* has gone'
	[ "$(grep -c '^line=relay ok: 1\|^refused' out)" -eq 0 ]
	is "$B/lines/relay" 0
}

mount_plant() {
	mount_board dio4806 'sim/clock = manual' 'sim/port2/bit1 = 0' \
		'[board.lines.relay]' 'line = port0/bit0' 'initial = off' \
		'[board.lines.pump]' 'line = port0/bit1' 'active_low = yes' 'initial = off' 'safe = off' \
		'[board.lines.button]' 'line = port2/bit0' 'active_low = yes' 'edge = both' 'debounce = 20ms' \
		'[board.lines.full]' 'line = port2/bit1'
	cd "$T" || return
}

# hold LEVEL TIME: drives the button's pin for that long.
hold() {
	put "$B/sim/port2/bit0" "$1"
	put "$B/sim/advance" "$2"
}

press() {
	hold 0 2ms
	hold 1 2ms
	hold 0 50ms
	hold 1 50ms
}

toggle_works() {
	use_shell "$1"
	mount_plant
	press
	start_example toggle "$B" button relay
	wait_for said 'waiting for button'
	press
	wait_for said relay=1
	hold 0 5ms
	hold 1 50ms
	# It toggles what the relay is, not what the script last wrote.
	put "$B/lines/relay" off
	press
	press
	wait_for said relay=0
	is out $'waiting for button\nrelay=1\nrelay=1\nrelay=0'
	[[ $(pin_history port0_bit0) == *01010 ]]
	stop_daemon
	ends_with 1 'cannot read events any more'
}

toggle_fails() {
	use_shell "$1"
	mount_plant
	refuses usage toggle "$B"
	refuses 'cannot write .*/lines/nothing' toggle "$B" button nothing
	refuses 'give the line an edge' toggle "$B" full relay
	start_example toggle "$B" button full
	wait_for said 'waiting for button'
	press
	ends_with 1 'is an input'
}

start_pump() {
	start_example pump "$B" pump full
	wait_for said pumping
	is "$B/sim/port0/bit1" 0
}

pump_works() {
	use_shell "$1"
	mount_plant
	start_pump
	# Feeding shows as the period going back to the script's own.
	put "$B/watchdog" 60s
	wait_for grep -qx 5 "$B/watchdog"
	put "$B/sim/port2/bit1" 1
	ends_with 0 'the tank is full'
	is "$B/sim/port0/bit1" 1
	is "$B/watchdog" off

	local before
	before=$(pin_history port0_bit1)
	start_example pump "$B" pump full
	ends_with 0 'the tank is full'
	[ "$(pin_history port0_bit1)" = "$before" ]
}

pump_fails() {
	use_shell "$1"
	mount_plant
	refuses 'give it safe = off' pump "$B" relay full
	is "$B/lines/relay" 0
	refuses 'cannot read nothing' pump "$B" pump nothing
	is "$B/lines/pump" 0

	start_pump
	kill "$EXAMPLE"
	ends_with 1 pumping
	is "$B/lines/pump" 0

	start_pump
	put "$B/sim/advance" 5s
	is "$B/lines/pump" 0
	ends_with 1 'the watchdog or a user stopped pump'
	is "$B/lines/pump" 0

	start_pump
	put "$B/sim/fault" unplugged
	ends_with 1 'does not answer'
	is "$B/watchdog" 5
}

meter_works() {
	use_shell "$1"
	mount_board onyx-mm 'sim/clock = manual' 'counter0/clock = external' 'counter1/clock = internal'
	cd "$T" || return
	refuses 'not external' pulse-meter "$B" counter1
	refuses 'whole number' pulse-meter "$B" counter0 0
	start_example pulse-meter "$B" counter0
	wait_for said total,pulses,seconds,per_second
	put "$B/sim/counter0/pulses" 1
	wait_for said '1,1,.*'
	for _ in 1 2 3 4 5 6 7; do
		put "$B/sim/counter0/pulses" 10000
		put "$B/sim/advance" 10ms
	done
	wait_for said '70001,.*'
	awk -F, 'NR > 1 { sum += $2; error = $2 / $3 - $4; if (sum != $1 || error < -0.001 || error > 0.011) exit 1 }' out
	put "$B/counter0/total" 0
	ends_with 1 'someone reset the total'
}

step_until_plotted() {
	put "$B/sim/advance" "$1"
	said '.* rows, .*'
}

logger_works() {
	use_shell "$1"
	mount_board diamond-mm 'ain_range = +-5V' 'sim/clock = manual' 'sim/ain0 = sine 50Hz 2V' 'sim/ain1 = 1.25'
	cd "$T" || return
	local folder="it's \`here\`"
	refuses 'the rate is' analog-log "$B" 0-1 9MHz 100 "$folder"
	refuses 'whole number' analog-log "$B" 0-1 2kHz 1+1 "$folder"
	start_example analog-log "$B" 0-1 2kHz 100 "$folder"
	wait_for step_until_plotted 20ms
	ends_with 0 '^100 rows, 0 with lost samples$'
	[ "$(wc -l <out)" -eq 1 ]
	[ "$(head -n1 "$folder/capture.csv")" = time,ain0,ain1 ]
	[ "$(awk -F, 'NR > 1 && $3 == 1.25 { n++; if ($2 > top) top = $2 } END { printf "%d %.0f", n, top }' \
		"$folder/capture.csv")" = '100 2' ]
	# The signature, and a size of 900 by 400.
	[ "$(od -An -tx1 -N24 "$folder/capture.png" | xargs)" = \
		'89 50 4e 47 0d 0a 1a 0a 00 00 00 0d 49 48 44 52 00 00 03 84 00 00 01 90' ]
	refuses 'already holds a capture' analog-log "$B" 0-1 2kHz 100 "$folder"

	start_example analog-log "$B" 0-1 2kHz 100 late
	wait_for step_until_plotted 'stall 20ms'
	ends_with 0 "^100 rows, $(awk -F, '$2 == "" || $3 == ""' late/capture.csv | wc -l) with lost samples$"
	has late/capture.csv ',,$'
}

tester_works() {
	use_shell "$1"
	start_example test-pump
	ends_with 0 'ok: the watchdog stops it at 5 s'
	[ "$(grep -c '^ok: ' out)" -eq 5 ]
	sed 's/watchdog 5s/watchdog 6s/' "$ROOT/scripts/examples/pump.sh" >late.sh
	refuses 'FAILED: the watchdog stops it at 5 s' test-pump late.sh
	[ -z "$(ls "$T/tmp")" ]
}

start_bridge() {
	start_example mqtt-bridge "$B" 127.0.0.1 "$PORT" plant/a relay full
	wait_for subscribed 'plant/a/set/#'
}

# answer LINE PATTERN OPTION...: publishes a command, and its one result matches the pattern.
answer() {
	local count
	count=$(grep -c '^plant/a/result ' heard)
	publish -t "plant/a/set/$1" "${@:3}"
	wait_for heard_at_least $((count + 1)) '^plant/a/result '
	[[ $(grep '^plant/a/result ' heard | tail -n +$((count + 1))) == "plant/a/result "$2 ]] ||
		fail "no result like '$2' in: $(cat heard)"
}

bridge_works() {
	use_shell "$1"
	mount_plant
	start_broker
	listen plant/a/events plant/a/result
	refuses usage mqtt-bridge "$B"
	refuses 'no defaults' mqtt-bridge "$B" '' "$PORT" plant/a
	refuses "not a line's name" mqtt-bridge "$B" 127.0.0.1 "$PORT" plant/a ../port0/value
	refuses 'cannot write' mqtt-bridge "$B" 127.0.0.1 "$PORT" plant/a nothing

	local before
	before=$(pin_history port0_bit0)
	publish -t plant/a/set/relay -r -m on
	start_bridge
	wait_for heard_at_least 1 'result line=relay refused: a retained command'
	[ "$(pin_history port0_bit0)" = "$before" ]

	answer relay 'line=relay ok: ON' -m ON
	is "$B/sim/port0/bit0" 1
	answer relay 'line=relay ok: 0' -m 0
	answer relay 'line=relay ok: on 0.25s' -m 'on 0.25s'
	put "$B/sim/advance" 250ms
	[ "$(pin_history port0_bit0)" = "${before}1010" ]
	answer relay 'line=relay refused: lines/relay: *maybe*' -m maybe
	answer full 'line=full refused: lines/full: port2/bit1 is an input*' -m on

	press
	press
	wait_for heard_at_least 4 '^plant/a/events '
	[ "$(sed -n 's|^plant/a/events ||p' heard)" = "$(tail -n 4 "$B/irq/events")" ]
	stop_daemon
	ends_with 1 'the board or the broker has gone'
	[ -z "$(ls "$T/tmp")" ]
}

# shellcheck disable=SC2016
bridge_resists() {
	use_shell "$1"
	mount_plant
	start_broker
	listen plant/a/result
	start_bridge
	wait_for heard_at_least 1 'result started'
	local text before
	before=$(register_writes)

	for text in pump ../port0/value ../../ran relay/ /relay 'relay ' ' relay' 'rel*' '*' '' \
		'$(touch ran)' '`touch ran`' 'relay;touch ran' 'x x31 plant/a/set/relay' 'rela\y'; do
		answer "$text" 'refused: the topic names no line*' -m on
	done
	for text in '$(touch ran)' '`touch ran`' 'on;touch ran' $'on\noff' $'on\n' $'\e[2J' '%s' '\061' \
		$'x\n0 x31 plant/a/set/relay' '-n' '../ran' "$(printf 'on%40s' '')"; do
		answer relay 'line=relay refused: a value is 1 to 32*' -m "$text"
	done
	printf 'o\0n' >payload
	answer relay 'line=relay refused: a value is*' -f payload
	head -c 20000 /dev/zero | tr '\0' 1 >payload
	answer relay 'line=relay refused: a value is*' -f payload
	answer relay 'line=relay refused: a value is*' -n
	answer relay 'line=relay refused: the value is blank' -m '  '
	answer relay 'line=relay refused: lines/relay: *' -m 'touch ran'
	publish_raw $'plant/a/set/x\n0 x31 plant/a/set/relay' on
	answer relay 'line=relay refused: a value is*' -m '?'

	[ "$(register_writes)" = "$before" ]
	[ ! -e ran ]
	[ "$(grep -c '[^ -~]' out)" -eq 0 ]
	answer relay 'line=relay ok: on' -m on
	is "$B/lines/relay" 1
}

bridge_recovers() {
	use_shell "$1"
	mount_plant
	start_broker
	listen plant/a/events
	start_bridge
	publish -t plant/a/set/relay -r -m on
	wait_for said 'line=relay ok: on'
	put "$B/lines/relay" off

	stop_broker
	press
	wait_for said 'mqtt-bridge: not yet published: .*'
	start_broker
	wait_for heard_at_least 1 'source=button value=0'
	[ "$(sed -n 's|^plant/a/events ||p' heard | uniq)" = "$(tail -n 2 "$B/irq/events")" ]
	wait_for said 'line=relay refused: a retained command.*'
	is "$B/lines/relay" 0

	kill "$EXAMPLE"
	ends_with 1 .
	wait_for no_process_left
	[ -z "$(ls "$T/tmp")" ]
}

@test "pulse-meter prints a meter's own total and rate" {
	use_shell busybox
	mount_board dio4806 'sim/clock = manual' '[board.lines.step]' 'line = port0/bit0' 'initial = off' \
		'[board.meters.steps]' 'count = step' 'scale = 0.5' 'persist = no'
	echo on 1ms every 10ms 20 times >lines/step
	advance 200ms
	start_example pulse-meter "$B" steps
	wait_for said '^10,50$'
}
