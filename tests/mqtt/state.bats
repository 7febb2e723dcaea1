#!/usr/bin/env bats
# What boardfs-mqtt publishes.
# shellcheck disable=SC2119

load helper

@test "a late subscriber gets every value, and each change follows, with or without an edge" {
	start_all
	diff <(retained 'rig/#') - <<-END
		rig/status online
		rig/tank/health ok
		rig/tank/lines/door 0
		rig/tank/lines/float 0
		rig/tank/lines/heater 0
		rig/tank/lines/pump 0
		rig/tank/lost 0
	END
	for line in sim/lines/door sim/lines/float lines/heater; do
		put "$B/$line" 1
		wait_for holds "tank/lines/${line##*/}" 1
	done
}

@test "a pulse that ends before the bridge can read it is still published" {
	start_all
	kill -STOP "$BRIDGE"
	put "$B/lines/heater" 1
	put "$B/lines/heater" 0
	kill -CONT "$BRIDGE"
	wait_for heard_times 2 '^rig/tank/lines/heater '
	[ "$(payloads tank/lines/heater | xargs)" = '1 0' ]
}

@test "analog lines and meters hold what cat gives, and a broken sensor has no value" {
	analog_ini
	start_daemon
	start_broker
	start_bridge
	holds tank/lines/level 25
	put "$B/sim/ain3" 5V
	put "$B/meters/water/total" 12.5
	wait_for holds tank/lines/level "$(cat "$B/lines/level")"
	wait_for holds tank/meters/water/total 12.5
	holds tank/meters/water/rate 0
	holds tank/meters/water/missed 0
	put "$B/sim/ain3" 0.2V
	wait_for holds tank/lines/level ''
	holds tank/health ok
	put "$B/sim/ain3" 2.5V
	wait_for holds tank/lines/level 25
	send valve 50
	wait_for holds tank/lines/valve 50
	is "$B/lines/valve" 50
}

@test "each new record is published once, and none is consumed" {
	mount_tank
	edges 2
	start_broker
	listen
	start_bridge
	edges 1000
	wait_for heard 'events seq=1002 '
	timeout 30 head -n 1002 "$B/irq/events" >records
	has <(head -n 1 records) '^seq=1 '
	diff <(tail -n +3 records) <(payloads tank/irq/events)
}

@test "a missing or reset board has no values until it is healthy again" {
	start_all
	put "$B/sim/fault" unplugged
	wait_for holds tank/health missing
	wait_for holds 'tank/lines/#' ''
	wait_for heard 'events .* source=board state=missing'
	send pump on
	refusal 'lines/pump: the board is unavailable'
	put "$B/sim/fault" none
	put "$B/sim/fault" reset
	wait_for holds tank/health reset
	holds 'tank/lines/#' ''
	put "$B/health" restart
	wait_for is_up
	holds tank/lines/pump 0
}

@test "a reload removes a line's topics and adds another's, and invents no pulse" {
	mount_tank '[board.lines.old]' 'line = port0/bit2' '[board.lines.moved]' 'line = port0/bit4'
	start_broker
	start_bridge 'discovery = ha'
	for level in 1 0; do
		put "$B/sim/lines/moved" $level
		wait_for holds tank/lines/moved $level
	done
	[ -n "$(retained 'ha/+/+/lines_old/config')" ]
	listen
	tank_ini '[board.lines.new]' 'line = port0/bit3' '[board.lines.moved]' 'line = port0/bit5'
	reload
	wait_for holds tank/lines/new 0
	wait_for holds tank/lines/old ''
	[ -z "$(retained 'ha/+/+/lines_old/config')" ]
	[ -n "$(retained 'ha/+/+/lines_new/config')" ]
	put "$B/sim/lines/door" 1
	wait_for heard 'events seq=1 .* source=door value=1'
	run -1 heard '^rig/tank/(health|lines/(pump|float|moved)) '
}

@test "a stop removes the values, and a kill leaves the last will" {
	start_all
	stop_bridge
	wait_for holds status offline
	holds tank/health unavailable
	holds 'tank/lines/#' ''
	start_bridge
	kill_bridge
	wait_for holds status offline
}

@test "what an earlier run left is removed before the bridge is online, and nothing else is" {
	mount_tank
	start_broker
	for topic in rig/tank/{lines/old,meters/old/total} rig/gone/health rig/note rig2/tank/lines/old \
		ha/switch/{rig_tank,other}/lines_old/config; do
		publish -r -t "$topic" -m 1
	done
	listen
	start_bridge 'discovery = ha'
	wait_for heard '^ha/switch/rig_tank/lines_old/config $'
	[ "$(sed '/^rig.status online/q' heard | grep -Ec '^rig/(.*/old|gone)')" -eq 3 ]
	[ "$(retained '#' | sed -n 's/ 1$//p' | xargs)" = 'ha/switch/other/lines_old/config rig/note rig2/tank/lines/old' ]
}

@test "Home Assistant is told of every value, and again after its birth message" {
	analog_ini
	start_daemon
	start_broker
	start_bridge 'discovery = ha'
	retained 'ha/#' | python3 -B "$BATS_TEST_DIRNAME/entities.py" >entities
	diff entities - <<-'END'
		binary_sensor flow rig/tank/lines/flow
		number valve rig/tank/lines/valve % command
		sensor level rig/tank/lines/level °"\C measurement
		sensor water missed rig/tank/meters/water/missed total
		sensor water rate rig/tank/meters/water/rate l/min measurement
		sensor water rig/tank/meters/water/total l total
		switch pump rig/tank/lines/pump command
	END
	listen
	publish -t ha/status -m online
	wait_for heard_times 7 '^ha/.*/config \{'
}

@test "a number has the limits of a falling range, and those of a reload" {
	analog_ini
	start_daemon
	start_broker
	start_bridge 'discovery = ha'
	listen
	sed -i '/lines.valve/,/unit/s/range = .*/range = 7.5 -2/' mountpoints.ini
	reload
	has "$B/info" '^limits/aout0=-2 7.5$'
	wait_for heard '^ha/number/.*"min":-2.0,"max":7.5,'
}

@test "without discovery, only the prefix is used" {
	start_all
	[ "$(retained '#')" = "$(retained 'rig/#')" ]
	holds status online
}
