#!/usr/bin/env bats
# The rules on named lines: excludes, dead_time, requires and max_on.
# shellcheck disable=SC2030,SC2031 # each function reads the output of its own run

load helper
load boards

UP=('[board.lines.up]' 'line = port1/bit0' 'initial = off')
DOWN=('[board.lines.down]' 'line = port1/bit1' 'initial = off')
INPUTS=('[board.lines.door]' 'line = port0/bit0' '[board.lines.limit]' 'line = port0/bit1' 'active_low = yes')
# The door is shut, and the limit is not reached.
READY=('port1/direction = out' 'sim/port0/value = 3')

# remount [SED_SCRIPT]: kills the daemon, edits the configuration, and adopts the board.
remount() {
	kill_daemon
	sed -i "${1:-}" mountpoints.ini
	start_daemon
	cd "$B" || return
	has info '^start=adopted$'
}

# rejects PATTERN LINE...: check fails for a DIO4806 with these lines.
rejects() {
	board_ini dio4806 "${@:2}"
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output =~ $1 ]] || fail "no '$1' in: $output"
}

every_way_in() {
	mount_any "$1" "${READY[@]}" "${UP[@]}" 'excludes = down' "${DOWN[@]}"
	echo on >lines/up
	before=$(accesses)
	refused EBUSY lines/down on 'down: it excludes up, which is on'
	refused EBUSY lines/down 'on 1s' excludes
	refused EBUSY lines/down 'off 1s' excludes
	refused EBUSY lines/down 'on 1s every 2s' excludes
	refused EBUSY port1/bit1 1 excludes
	refused EBUSY port1/value 0x83 excludes
	refused EBUSY port1/set 2 excludes
	refused EBUSY port1/toggle 2 excludes
	refused EBUSY port1/pulse 'bit1 1s' excludes
	refused EBUSY port1/direction 'out 3' excludes
	refused EBUSY port1/value $'0\n2\n3' 'value 3: .*excludes'
	[ "$(accesses)" = "$before" ]
	refused EBUSY ports "$(sed 's/[0-9]\+/-/g; s/-/3/2' ports)" excludes
	is sim/port1/value 1

	# Without a dead time one value may swap them, and the rule holds both ways.
	echo 2 >port1/value
	is sim/port1/value 2
	refused EBUSY lines/up on 'up: it excludes down'
	no_event
}
@test "lines that exclude each other are refused by every way in" { on_every_board every_way_in; }

@test "a swap switches off before it switches on, in either order of the ports" {
	mount_any dio4806 'port1/pull = down' 'port3/pull = down' "${UP[@]}" 'excludes = down' \
		'[board.lines.down]' 'line = port3/bit0' 'initial = off'
	put ports $'- 1 - 0 - -\n- 0 - 1 - -\n- 1 - 0 - -'
	[[ $(register_writes) == *' 05=00 01=01' ]]
	order=$(awk '$5 ~ /_(up|down)$/ { name[$4] = substr($5, 12) }
		/^[01].$/ && substr($0, 2) in name { printf "%s%s ", name[substr($0, 2)], substr($0, 1, 1) }' sim/pins.vcd)
	[[ $order == *'up1 up0 down1 down0 up1 ' ]] || fail "$order"
}

@test "dead_time runs from the moment that the other line goes off, also across a kill" {
	mount_any dio4806 "${READY[@]}" "${UP[@]}" 'excludes = down' "${DOWN[@]}" 'dead_time = 100ms'
	echo on >lines/up
	refused EBUSY port1/value 2 dead_time
	refused EBUSY port1/value $'0\n2' 'value 2: .*dead_time'
	is lines/up 1
	echo off >lines/up
	advance 60ms
	remount
	refused EBUSY lines/down on 'dead_time needs up to be off for 40ms more'
	advance 39999us
	refused EBUSY lines/down on dead_time
	advance 1us
	echo on 10ms >lines/down
	advance 109ms
	refused EBUSY lines/up on dead_time
	echo on >lines/down
}

@test "a line that a pulse will switch on again keeps its place" {
	mount_any dio4806 "${READY[@]}" "${UP[@]}" 'excludes = down' "${DOWN[@]}"
	echo off 1s >lines/up
	refused EBUSY lines/down on 'will be on again'
	advance 1s
	is sim/port1/value 1
}

required_inputs() {
	mount_any "$1" "${READY[@]}" "${UP[@]}" 'requires = door !limit' "${INPUTS[@]}"
	is irq/enable none
	echo on >lines/up
	drive sim/port0/bit0 0
	is sim/port1/bit0 0
	next_event 'source=up value=0 cause=requires input=door'
	refused EBUSY lines/up on 'requires door to be on, but it is off'
	drive sim/port0/bit0 1
	is sim/port1/bit0 0

	# The end of a pulse does not bring the line back.
	echo off 10ms >lines/up
	drive sim/port0/bit1 0
	next_event 'source=up value=0 cause=requires input=limit'
	refused EBUSY port1/set 1 'requires limit to be off'
	drive sim/port0/bit1 1
	advance 20ms
	is sim/port1/bit0 0

	# A write does not go by the last poll.
	echo 0 >sim/port0/bit0
	refused EBUSY lines/up on requires
	echo 1 >sim/port0/bit0
	put lines/up $'on\non'
	advance 5ms
	is sim/port1/bit0 1
	no_event
}
@test "a line goes off with a required input, and stays off" { on_every_board required_inputs; }

@test "neither debounce, irq/enable nor a pattern to match hides a required input" {
	mount_any dio4806 "${READY[@]}" "${UP[@]}" 'requires = door' \
		'[board.lines.door]' 'line = port0/bit0' 'edge = both' 'debounce = 1s'
	echo on >lines/up
	echo 0 >sim/port0/bit0
	is sim/port1/bit0 0
	next_event 'source=up value=0 cause=requires input=door'
	echo 1 >sim/port0/bit0
	echo port0 >irq/enable
	echo 0x80 >port0/watch
	echo 0x80 >port0/match
	echo on >lines/up
	put sim/port0/bit0 $'0\n1'
	is sim/port1/bit0 0
	next_event 'source=up value=0 cause=requires input=door'
}

@test "a required input that goes in the middle of a pattern stops it" {
	mount_any dio4806 "${READY[@]}" 'sim/wires = port1/bit7 port0/bit2' "${UP[@]}" 'requires = !end' \
		'[board.lines.end]' 'line = port0/bit2'
	echo z >sim/port0/bit2
	refused EBUSY port1/value $'1\n0x81\n0x81\n0' 'value 3: .*requires end'
	is sim/port1/value 128
	next_event 'source=up value=0 cause=requires input=end'
}

@test "a board that stops answering has lost its inputs" {
	mount_any dio4806 "${READY[@]}" "${UP[@]}" 'requires = door' "${INPUTS[@]}"
	echo on >lines/up
	echo unplugged >sim/fault
	advance 300ms
	next_event 'source=board state=missing'
	next_event 'source=up value=0 cause=requires input=door applied=no'
	echo none >sim/fault
	is lines/up 0
	is sim/port1/bit0 0
}

@test "the rules hold again after a reset and a restart" {
	mount_any dio4806 "${READY[@]}" "${UP[@]}" 'requires = door' 'max_on = 1s' "${INPUTS[@]}"
	echo on >lines/up
	echo reset >sim/fault
	is health reset
	next_event 'source=board state=reset'
	next_event 'source=up value=0 cause=requires input=door applied=no'
	echo restart >health
	next_event 'source=board state=ok'
	is lines/up 0
	echo on >lines/up
	echo 0 >sim/port0/bit0
	is sim/port1/bit0 0
}

@test "max_on is not restarted by a write or a kill, and refuses a longer pulse" {
	mount_any dio4806 "${READY[@]}" "${UP[@]}" 'max_on = 30s'
	refused EBUSY lines/up 'on 31s' 'would be on for 31000ms, but its max_on is 30000ms'
	refused EBUSY lines/up 'off 1s every 32s' max_on
	echo on 30s >lines/up
	advance stall 31s
	no_event
	echo on >lines/up
	advance 20s
	echo on >lines/up
	refused EBUSY lines/up 'on 11s' max_on
	remount
	advance 9999ms
	is sim/port1/bit0 1
	advance 1ms
	is sim/port1/bit0 0
	next_event 'source=up value=0 cause=max_on'
	advance 60s
	is sim/port1/bit0 0
}

@test "the next daemon switches off what went while none was running" {
	mount_any dm5806 "${READY[@]}" "${UP[@]}" 'requires = door' "${INPUTS[@]}"
	history=$(pin_history port1_bit0)
	echo off 1ms >lines/up
	echo 0 >sim/port0/bit0
	remount
	next_event 'source=up value=0 cause=requires input=door'
	advance 5ms
	[ "$(pin_history port1_bit0)" = "$history" ]
}

@test "max_on runs in real time, also while the daemon is dead" {
	mount_board dio4806 "${READY[@]}" "${UP[@]}" 'max_on = 20ms'
	echo on >lines/up
	next_event 'source=up value=0 cause=max_on'
	is sim/port1/bit0 0
	remount 's/20ms/1h/'
	echo on >lines/up
	remount 's/1h/1ms/'
	is sim/port1/bit0 0
	next_event 'source=up value=0 cause=max_on'
}

@test "new rules apply to the board as it is found" {
	mount_any dio4806 "${READY[@]}" "${UP[@]}" ';excludes = down' "${DOWN[@]}" "${INPUTS[@]}" \
		'[board.lines.fan]' 'line = port1/bit2' ';max_on = 1s' ';requires = door'
	echo 7 >port1/value
	advance 1h
	remount 's/^;//'
	is sim/port1/value 4
	next_event 'source=down value=0 cause=excludes'
	next_event 'source=up value=0 cause=excludes'
	advance 999ms
	is sim/port1/value 4
	advance 1ms
	next_event 'source=fan value=0 cause=max_on'
	remount '/^max_on\|^requires\|^excludes/d'
	echo 7 >port1/value
}

@test "a daemon that stops leaves no line on that it had to watch" {
	mount_any dio4806 "${READY[@]}" "${UP[@]}" 'requires = door' "${DOWN[@]}" 'max_on = 1h' "${INPUTS[@]}"
	echo 0x82 >port1/value
	echo off 1s >lines/up
	stop_daemon
	has log 'were switched off'
	start_daemon
	is "$B/sim/port1/value" 128
	[ "$(pin_history port1_bit0)" = 10 ]
}

@test "no write takes a line out of its rules' reach" {
	mount_any 104-dio-48s "${READY[@]}" "${UP[@]}" 'requires = door' "${INPUTS[@]}"
	refused EBUSY port1/direction in 'must stay a driven output'
	refused EBUSY port1/float 1 'must stay a driven output'
	refused EBUSY port0/direction 'out 3' 'up requires door, so port0/bit0 must stay a plain input'
	refused EBUSY port0/float 1 'must stay a plain input'
	refused EBUSY port1/safe 1 'would switch on up'
	echo 2 >port1/safe
	stop_daemon
	mount_any dio4806 'counter1/frequency = 1kHz' "${UP[@]}" 'requires = door' "${INPUTS[@]}"
	refused EBUSY port0/sample_clock counter1 'must stay a plain input'
}

@test "a line waits for the one that it excludes to be an output" {
	mount_any dio4806 "${UP[@]}" 'excludes = down' '[board.lines.down]' 'line = port3/bit0'
	refused EBUSY lines/up on 'not an output yet'
	echo out >port3/direction
	echo on >lines/up
}

@test "a change of direction is refused if its dip would break a rule" {
	mount_any onyx-mm "${UP[@]}" 'active_low = yes' 'requires = door' 'excludes = far' 'dead_time = 10ms' \
		'[board.lines.far]' 'line = port4/bit0' 'initial = off' "${INPUTS[@]}"
	echo 0 >sim/port0/bit0
	history=$(pin_history port1_bit0)
	refused EBUSY port2/direction out 'would briefly switch on up: it requires door'
	echo 1 >sim/port0/bit0
	echo on >lines/far
	refused EBUSY port2/direction out 'would briefly switch on up: it excludes far'
	echo off >lines/far
	refused EBUSY port2/direction out dead_time
	[ "$(pin_history port1_bit0)" = "$history" ]
	advance 10ms
	echo out >port2/direction
	refused EBUSY lines/far on dead_time
}

@test "going safe is never refused, and keeps the rules" {
	mount_any dio4806 "${READY[@]}" "${UP[@]}" 'excludes = down' 'safe = on' "${DOWN[@]}" 'safe = off' \
		'[board.lines.fan]' 'line = port1/bit2' ';max_on = 1s'
	echo 0x84 >port1/safe
	remount 's/^;//'
	echo on >lines/down
	echo 1s >watchdog
	advance 1s
	is sim/port1/value $((0x81))
	[[ $(register_writes) == *' 01=80 01=81' ]]
}

@test "check refuses rules that cannot hold" {
	rejects 'up excludes itself' "${UP[@]}" 'excludes = up'
	rejects "did you mean 'down'" "${UP[@]}" 'excludes = dwon' "${DOWN[@]}"
	rejects 'give one or more' "${UP[@]}" 'requires = ,'
	rejects 'excludes no line' "${UP[@]}" 'dead_time = 1s'
	rejects 'out of range' "${UP[@]}" 'max_on = 0'
	rejects 'door, both on and off' "${UP[@]}" 'requires = door !door' "${INPUTS[@]}"
	rejects 'in a circle' "${UP[@]}" 'requires = down' "${DOWN[@]}" 'requires = up'
	rejects 'door, and excludes it too' "${UP[@]}" 'requires = door' 'excludes = door' "${INPUTS[@]}"
	rejects 'together' "${UP[@]}" 'requires = x' '[board.lines.x]' 'line = port1/bit7'
	rejects 'both have initial = on' "${UP[@]/off/on}" 'excludes = down' "${DOWN[@]/off/on}"
	rejects 'cannot have initial = on' "${UP[@]/off/on}" 'requires = door' "${INPUTS[@]}"
	rejects 'waits for no input' "${UP[@]}" 'safe = on' 'requires = door' "${INPUTS[@]}"
	rejects 'a safe value must last' "${UP[@]}" 'safe = on' 'max_on = 1s'
	rejects 'has safe = off' "${UP[@]}" 'safe = on' 'excludes = down' "${DOWN[@]}"
	rejects 'waits for no dead_time' "${UP[@]}" 'safe = on' 'excludes = down' "${DOWN[@]}" 'safe = off' 'dead_time = 1s'
	rejects 'would be on too' 'port1/direction = out 3' "${UP[@]::2}" 'excludes = down' "${DOWN[@]::2}"
	rejects 'would switch on up' 'port1/safe = 1' "${UP[@]}" 'max_on = 1s'
	rejects 'its max_on is' 'port1/direction = out' 'lines/up = on 2s' "${UP[@]::2}" 'max_on = 1s'
	rejects 'must stay a plain input' 'port0/direction = out' "${UP[@]}" 'requires = door' "${INPUTS[@]}"
	keys=()
	for n in {0..23}; do keys+=("[board.lines.n$n]" "line = port$((n / 8))/bit$((n % 8))" "excludes = $(printf 'n%s ' {0..23} | sed "s/n$n //")"); done
	rejects 'the limit is 512' "${keys[@]}"
}

@test "check warns of what a cold start does before the rules begin" {
	board_ini onyx-mm "${UP[@]}" 'active_low = yes' 'excludes = down' '[board.lines.down]' 'line = port3/bit0'
	run -0 "$BOARDFS" check mountpoints.ini
	[[ $output == *'warning: up will be on for a few microseconds at a cold start, whatever its rules say'* ]]
	[[ $output == *'warning: down has rules, but start-up leaves it an input'* ]]
	board_ini 104-dio-48s "${UP[@]}" 'max_on = 1s'
	run -0 "$BOARDFS" check mountpoints.ini
	[[ $output == *'warning: up is on from power-up until the cold start'* ]]
}

@test "the example in rules.md has no warning about its rules, and check prints them" {
	# shellcheck disable=SC2016
	sed -n '/^```ini/,/^```$/{/^```/!p}' "$ROOT/docs/reference/rules.md" >example.ini
	run -0 "$BOARDFS" check example.ini
	[[ $output == *$'excludes = down\ndead_time = 100ms\nrequires = door !limit\nmax_on = 30000ms\n'* ]]
	[[ $output != *warning* ]]
}

@test "after any writes, inputs and kills, the pins' history breaks no rule" {
	for model in "${TESTED_MODELS[@]}"; do
		python3 -B "$ROOT/tests/mount/rules.py" "$model" "$(model_keys "$model")" 3>&-
	done
}

@test "max_on counts from the reload whose active_low makes the line on" {
	mount_board dio4806 'sim/clock = manual' 'port0/direction = out 0' '[board.lines.heater]' 'line = port0/bit0' 'max_on = 10s'
	advance 1min
	echo 'active_low = yes' >>"$T/mountpoints.ini"
	"$BOARDFS" reload "$T/mountpoints.ini"
	advance 9999ms
	is lines/heater 1
	advance 1ms
	is lines/heater 0
}
