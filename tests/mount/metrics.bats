#!/usr/bin/env bats
# metrics/board.prom, read directly, by promtool, and by node_exporter on loopback.

load helper
load boards

LEVEL=('[board.lines.level]' 'line = ain3' 'volts = 1 5' 'range = 0 250' 'valid = 0.9 5.1')
PUMP=('[board.lines.pump]' 'line = port1/bit3' 'active_low = yes' 'initial = on')
DOOR=('[board.lines.door]' 'line = port0/bit0' 'edge = both')

mount_tank() { mount_board diamond-mm 'ain_range = 0-10V' 'sim/clock = manual' 'sim/ain3 = 3' "$@"; }

# gives SAMPLE...: each is a whole line of the last scrape.
gives() {
	local sample got
	slurp "$T/scraped"
	for sample; do
		[[ $'\n'$got$'\n' == *$'\n'"$sample"$'\n'* ]] || fail "no '$sample' in:"$'\n'"$got" || return
	done
}

lacks() { ! grep -E -- "$1" "$T/scraped" || fail "the scrape has '$1'"; }
scrape() { cat "$B/metrics/board.prom" >"$T/scraped"; }

lint() {
	[ -x "$ROOT/build/promtool" ] || fail "there is no promtool; run: make build/promtool"
	timeout 30 "$ROOT/build/promtool" check metrics <"$T/scraped"
}

exporter_settled() { [[ $(<"$T/exporter.log") == *'Listening on'* ]] || ! kill -0 "$EXPORTER"; }

# start_exporter FOLDER: as an ordinary user of group 4001, on a port that the kernel chooses.
start_exporter() {
	cp "$ROOT/build/node_exporter" "$T" || fail "there is no exporter; run: make build/promtool"
	: >"$T/exporter.log"
	spawn setpriv --reuid 65534 --regid 4001 --clear-groups "$T/node_exporter" --web.listen-address=127.0.0.1:0 \
		--collector.disable-defaults --collector.textfile --collector.textfile.directory="$1" 2>>"$T/exporter.log"
	EXPORTER=$!
	wait_for exporter_settled
	[[ $(<"$T/exporter.log") =~ Listening\ on\"\ address=(127\.0\.0\.1:[0-9]+) ]] || fail "$(<"$T/exporter.log")"
	ADDRESS=${BASH_REMATCH[1]}
}

fetch() {
	curl -qfsS --noproxy '*' -m 30 -o "$T/scraped" "http://$ADDRESS/metrics"
	gives 'node_textfile_scrape_error 0'
}

well_formed() {
	mount_any "$1" '[board.lines.x]' 'line = port0/bit0'
	scrape
	gives 'boardfs_health{board="board",state="ok"} 1'
	lint
}
@test "promtool accepts every board's metrics" { on_every_board well_formed; }

@test "lines, analog values, totals and events have the values of their files, and are documented" {
	mount_tank 'counter0/clock = external' 'counter0/total = start' 'watchdog = 1s' 'aout1/voltage = 2.5' "${PUMP[@]}" "${DOOR[@]}" \
		"${LEVEL[@]}" 'unit = °"\x' 'above = 100' '[board.meters.visits]' 'count = door' 'persist = no'
	put sim/port0/value 0
	advance 2ms
	put sim/port0/value 5
	put sim/counter0/pulses 1234
	advance 2s
	scrape
	lint
	gives 'boardfs_line_value{board="board",line="pump"} 1' 'boardfs_line_value{board="board",line="door"} 1' \
		'boardfs_port_value{board="board",port="port0"} 5' \
		'boardfs_analog_value{board="board",line="level",unit="°\"\\x"} 125' \
		'boardfs_analog_fault{board="board",line="level"} 0' \
		'boardfs_channel_volts{board="board",channel="aout1"} 2.5' \
		'boardfs_pulses_total{board="board",counter="counter0"} 1234' \
		'boardfs_watchdog_expired{board="board"} 1' \
		'boardfs_events_total{board="board",source="level"} 1' \
		'boardfs_events_total{board="board",source="watchdog"} 1' \
		"boardfs_events_total{board=\"board\",source=\"door\"} $(sed -n 's/^door=//p' irq/counts)"
	# Some metrics exist only on a Modbus module.
	mv "$T/scraped" "$T/tank"
	stop_daemon
	rm -r "$T/state"
	mount_any modbus
	scrape
	lint
	# shellcheck disable=SC2016
	diff <(sed -n 's/^# TYPE \([^ ]*\) .*/\1/p' "$T/tank" "$T/scraped" | sort -u) \
		<(sed -n 's/^| `\(boardfs_[a-z_]*\)`.*/\1/p' "$ROOT/docs/reference/metrics.md" | sort)
}

@test "lost events and samples are counted" {
	mount_tank 'event_buffer = 1KiB' 'irq/enable = adc'
	for _ in {1..40}; do is ain3/raw 1229; done
	has <(timeout 30 head -n1 irq/events) 'source=overflow'
	put irq/enable none
	exec 5<adc/stream
	advance 5ms
	advance stall 50ms
	scrape
	exec 5<&-
	has adc/lost '^[1-9]'
	gives "boardfs_events_lost_total{board=\"board\"} $(sed -n 's/^lost=//p' irq/counts)" \
		"boardfs_samples_lost_total{board=\"board\"} $(<adc/lost)"
	lacks 'lost_total.* 0$|channel="ain1"'
}

@test "a broken sensor and a missing board are told, and give no value" {
	mount_tank "${PUMP[@]}" "${LEVEL[@]}"
	put sim/ain3 0.5
	scrape
	gives 'boardfs_analog_fault{board="board",line="level"} 1'
	lacks '^boardfs_analog_value'
	put sim/fault unplugged
	scrape
	gives 'boardfs_health{board="board",state="missing"} 1' 'boardfs_health{board="board",state="ok"} 0'
	lacks '_value|_volts'
	is last_error none
}

@test "a read moves no pin, raises and takes no event, and does not feed the watchdog" {
	mount_tank 'irq/enable = adc' 'watchdog = 1s' "${PUMP[@]}" "${DOOR[@]}" "${LEVEL[@]}"
	put sim/port0/bit0 $((!$(<lines/door)))
	advance 900ms
	pins=$(grep '^[01]' sim/pins.vcd)
	scrape
	[ "$(grep '^[01]' sim/pins.vcd)" = "$pins" ]
	next_event "source=door value=$(<lines/door)"
	no_event
	advance 100ms
	is watchdog expired
}

@test "a read leaves a strobed byte where it is" {
	mount_board onyx-mm 'sim/clock = manual' 'sim/port2/bit4 = 1' 'port0/mode = strobed'
	put sim/port0/value 0x5a
	put sim/port2/bit4 0
	put sim/port2/bit4 1
	scrape
	is sim/port2/bit5 1
	gives 'boardfs_port_value{board="board",port="port0"} 0'
	is port0/value 90
}

@test "node_exporter serves two boards afresh, and nothing that its user may not read" {
	need_root
	mount_tank "${LEVEL[@]}" 'unit = m³/h' "${PUMP[@]}" 'group = 4002' 'mode = 0664' "${DOOR[@]}" 'group = 4002' \
		'[board.lines.secret]' 'line = ain4' 'mode = 0600' '[board.access]' 'metrics = 4001 0440' 'aout1 = 4002 0660' \
		'[other]' 'mount = other' 'model = dio4806' 'bus = sim' 'group = 4001'
	wait_for test -e "$T/other/metrics/board.prom"
	start_exporter "$T/*/metrics"
	fetch
	gives 'boardfs_analog_value{board="board",line="level",unit="m³/h"} 125' \
		'boardfs_line_value{board="board",line="pump"} 1' 'boardfs_port_value{board="other",port="port5"} 255' \
		'boardfs_channel_volts{board="board",channel="aout0"} 0'
	lacks '"door"|"secret"|channel="(ain4|aout1)"|board="board",port="port0"'
	put lines/pump off
	put sim/ain3 5
	fetch
	gives 'boardfs_analog_value{board="board",line="level",unit="m³/h"} 250' \
		'boardfs_line_value{board="board",line="pump"} 0'
	put sim/fault unplugged
	fetch
	gives 'boardfs_health{board="board",state="missing"} 1' 'boardfs_health{board="other",state="ok"} 1'
}
