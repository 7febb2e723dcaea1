#!/usr/bin/env bats
# boardfs-mqtt outlives the broker and boardfs, and says what it lost.
# shellcheck disable=SC2119

load helper

# The listener comes back before the bridge does, so it misses nothing.
restart_broker() {
	kill -STOP "$BRIDGE"
	start_broker
	listen
	kill -CONT "$BRIDGE"
}

# Waits until the bridge's offset in the records is at their end.
records_read() {
	wait_for grep -Eqsx "pos:.$(stat -c %s "$B/irq/history")" "/proc/$BRIDGE/fdinfo/"*
}

@test "the bridge may start first, and writes nothing into an empty mount point" {
	mkdir -p board/lines
	: >board/lines/pump
	bridge_ini
	run_bridge
	wait_for logged 'cannot connect to 127.0.0.1 .*refused'
	start_broker
	wait_for holds status online
	holds tank/health unavailable
	listen
	send pump on
	refusal 'lines/pump: the board is unavailable'
	is board/lines/pump ''
	rm -r board/lines
	mount_tank
	wait_for is_up
	pump_was 0
}

@test "after an unmount or a kill of boardfs the values go, and come back with the first records" {
	start_all
	for end in stop_daemon kill_daemon; do
		$end
		wait_for holds tank/health unavailable
		wait_for holds 'tank/lines/#' ''
		: >heard
		kill -STOP "$BRIDGE"
		start_daemon
		edges 2
		kill -CONT "$BRIDGE"
		wait_for is_up
		holds tank/lines/door 0
		wait_for heard_times 2 'events seq=[12] .* source=door'
	done
}

@test "a new worker loses and repeats no record" {
	start_all
	edges 2
	kill -9 "$(worker)"
	edges 2
	put "$B/sim/lines/door" 1
	wait_for heard 'events seq=5 '
	[ "$(payloads tank/irq/events | cut -d' ' -f1 | xargs)" = 'seq=1 seq=2 seq=3 seq=4 seq=5' ]
	wait_for holds tank/lines/door 1
}

@test "a new broker gets the present state and the records that waited, but no old value" {
	start_all
	stop_broker
	wait_for logged 'broker: lost '
	put "$B/lines/heater" 1
	edges 10
	records_read
	restart_broker
	wait_for is_up
	holds tank/lines/heater 1
	wait_for heard_times 10 'events .* source=door'
	run -1 heard '^rig/tank/lines/(door 1|heater 0)'
	run -1 holds tank/lost 0
}

@test "a broker that kept its topics loses those of a board that went meanwhile" {
	PERSISTENCE=true start_all
	stop_broker
	stop_daemon
	wait_for logged 'tank: .*(mounted|cannot)'
	PERSISTENCE=true start_broker
	wait_for holds tank/health unavailable
	wait_for holds 'tank/lines/#' ''
}

@test "records that the broker never acknowledged are sent to the next" {
	start_all
	kill -STOP "$BROKER"
	edges 600
	kill -9 "$BROKER"
	wait_for logged 'broker: lost '
	restart_broker
	wait_for heard 'events seq=600 '
	diff <(seq -f seq=%g 600) <(payloads tank/irq/events | cut -d' ' -f1)
}

# Every record up to seq=$1 has been heard in its turn, or counted by an overflow record.
accounted_for() {
	payloads tank/irq/events | awk -v last="$1" '
		$1 != "seq=" seen + 1 { exit }
		{ seen += $3 == "source=overflow" ? substr($4, 6) : 1 }
		END { exit seen != last }'
}

@test "a long outage keeps 8,192 records, and counts the rest" {
	BOARD_KEYS='event_buffer = 4MiB' start_all
	stop_broker
	wait_for logged 'broker: lost '
	edges 20000
	records_read
	restart_broker
	wait_for accounted_for 20000
	heard 'events seq=8193 time=[0-9.]+ source=overflow lost=11808$'
	lost=$(retained rig/tank/lost)
	[ "${lost#* }" -ge 11808 ]
	logged 'tank: 11808 records were lost'
}

@test "records that the board dropped before the bridge read them are counted" {
	BOARD_KEYS='event_buffer = 1KiB' start_all
	kill -STOP "$BRIDGE"
	edges 200
	kill -CONT "$BRIDGE"
	wait_for accounted_for 200
	heard 'source=overflow'
	run -1 holds tank/lost 0
}
