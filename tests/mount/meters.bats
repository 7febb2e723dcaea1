#!/usr/bin/env bats
# meters/NAME/: counting, rates, and totals on disk.
# shellcheck disable=SC2016,SC2030,SC2031

load helper
load boards
load keeper

PROCESS_KEYS='data_dir = data'
FLOW=('[board.lines.flow]' 'line = port0/bit0')
WATER=('sim/port0/value = 0' "${FLOW[@]}" '[board.meters.water]' 'count = flow' 'scale = 0.25' 'unit = L' 'rate_per = 1min')
PUMP=('[board.lines.pump]' 'line = port1/bit0' 'initial = off')
FILE=data/meters/board.water.sim

# pulses COUNT [HALF_PERIOD]
pulses() {
	for _ in $(seq "$1"); do
		for level in 1 0; do
			echo $level >"$B/sim/port0/bit0"
			advance "${2:-2ms}"
		done
	done
}

# The state in memory is lost, as at a reboot.
power_up() {
	rm -r "$T/state"
	start_daemon
	cd "$B" || return
}

is_saved() { grep -qsx "total=$1" "$T/$FILE"; }

counts() {
	mount_any "$1" "${WATER[@]}" "${PUMP[@]}" '[board.meters.steps]' 'count = pump' '[board.meters.seconds]' 'on_time = pump'
	pulses 10
	is meters/water/total 2.5
	echo on 100ms every 300ms 5 times >lines/pump
	advance 2s
	is meters/steps/total 5
	has meters/seconds/total '^0\.5(000[0-9]*)?$'
	is meters/water/missed 0
	no_event
	stop_daemon
	rm -r "$T/data"
}

@test "inputs, outputs and time on are counted on every board, and raise no event" {
	TESTED_MODELS+=(gpiochip)
	on_every_board counts
}

@test "a write sets the total, which never drifts" {
	mount_any dio4806 "${WATER[@]:0:5}" 'scale = 0.1' "${PUMP[@]}" '[board.meters.hours]' 'on_time = pump' 'scale = 1/3600' 'rate_per = 1h'
	echo 999999.7 >meters/water/total
	put sim/port0/bit0 "$(printf '1\n0\n%.0s' $(seq 3003))"
	is meters/water/total 1000300
	refused EINVAL meters/water/total 5L
	refused ERANGE meters/water/total 1e16
	echo -2 >meters/hours/total
	echo on >lines/pump
	advance 45min
	is meters/hours/total -1.25
	is meters/hours/rate 1
	echo off >lines/pump
	is meters/hours/rate 0
}

@test "a count follows the line's debounce and active_low" {
	mount_any dio4806 'sim/port0/value = 1' "${FLOW[@]}" 'active_low = yes' 'debounce = 20ms' '[board.meters.water]' 'count = flow'
	pulses 5 5ms
	is meters/water/total 0
	advance 20ms
	is meters/water/total 1
	echo 1 >sim/port0/bit0
	advance 30ms
	is meters/water/total 1
}

@test "the rate comes from the time between pulses, and falls to 0" {
	mount_any dio4806 "${WATER[@]}"
	pulses 1 5s
	is meters/water/rate 0
	pulses 2 5s
	is meters/water/rate 1.5
	advance 15s
	is meters/water/rate 0.75
	advance 16s
	is meters/water/rate 0
	pulses 4 5ms
	is meters/water/rate 1500
	advance 1s
	is meters/water/rate 0
}

turn() {
	local value
	for value; do
		echo "$value" >sim/port0/value
		advance 2ms
	done
}

encodes() {
	mount_any "$1" 'sim/port0/value = 0' '[board.lines.a]' 'line = port0/bit0' '[board.lines.b]' 'line = port0/bit1' \
		'[board.meters.position]' 'encoder = a b' 'persist = no'
	turn 1 3 2 0 1
	is meters/position/total 5
	is meters/position/rate 500
	kill_worker
	turn 0 2 3 1 0 2 3
	is meters/position/total -2
	is meters/position/rate -500
	is meters/position/missed 0
	turn 0
	is meters/position/total -2
	is meters/position/missed 1
	[ ! -e "$T/data" ]
}

@test "an encoder counts both ways, and notes an impossible step" {
	TESTED_MODELS=(dio4806 dm5806 gpiochip)
	on_every_board encodes
}

@test "two lines on different ports that change in one sample are an impossible step" {
	mount_any dm5806 'sim/port0/value = 0' 'sim/port1/value = 0' '[board.lines.a]' 'line = port0/bit0' \
		'[board.lines.b]' 'line = port1/bit0' '[board.meters.position]' 'encoder = a b'
	echo 1 >sim/port0/bit0
	drive sim/port1/bit0 1
	is meters/position/total 0
	is meters/position/missed 1
}

@test "edges that only an interrupt line has counted are missed" {
	mount_any onyx-mm 'port2/direction = in' 'sim/wires = counter0 port2/bit0' \
		'[board.lines.flow]' 'line = port2/bit0' '[board.meters.water]' 'count = flow'
	echo 1kHz >counter0/frequency
	advance 10ms
	echo 0 >meters/water/total
	advance stall 20ms
	advance 10ms
	[ "$(<meters/water/missed)" -ge 18 ]
	[ $(($(<meters/water/total) + $(<meters/water/missed))) -eq 30 ]
}

@test "a counter's pulses are metered, and its own total is kept from writes" {
	mount_any dio4806 'counter0/clock = external' '[board.meters.water]' 'count = counter0' 'scale = 0.001'
	echo 200000 >sim/counter0/pulses
	is meters/water/total 200
	refused EBUSY counter0/total stop 'a meter counts'
	kill_worker
	echo 7 >meters/water/total
	echo 2kHz >sim/counter0/input
	advance 2s
	is meters/water/total 11
	has meters/water/rate '^(2|1\.99[0-9]*|2\.00[0-9]*)$'
	stop_daemon
	power_up
	is meters/water/total 11
}

@test "a reset of the board adds nothing to a counter's meter" {
	for model in dio4806 onyx-mm diamond-mm; do
		mount_any $model 'counter0/clock = external' "${PUMP[@]}" '[board.meters.water]' 'count = counter0' 'persist = no'
		echo 100 >sim/counter0/pulses
		echo reset >sim/fault
		advance 500ms
		echo restart >health
		is meters/water/total 100
		stop_daemon
		rm -r "$T/state"
	done
}

@test "a total that cannot be trusted stays an error over a reboot, until it is set" {
	mount_any dio4806 'counter0/clock = external' '[board.meters.water]' 'count = counter0'
	echo 100kHz >sim/counter0/input
	advance 1s
	echo stall 60s >sim/advance
	echo low >sim/counter0/input
	advance 1s
	stop_daemon
	power_up
	run -1 cat meters/water/total
	has last_error 'wrapped unseen'
	echo 7 >meters/water/total
	stop_daemon
	power_up
	is meters/water/total 7
}

@test "a meter takes no counter that is programmed, and keeps its own" {
	board_ini dio4806 'counter0/frequency = 1kHz' '[board.meters.water]' 'count = counter0'
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *'water: counter0 is programmed'* ]]
	mount_any dio4806 '[board.meters.water]' 'count = counter0'
	refused EBUSY counter0/frequency 1kHz 'taken by the meter water'
}

@test "a meter that is made to persist again adds its saved total" {
	mount_any dio4806 "${WATER[@]}"
	echo 9 >meters/water/total
	stop_daemon
	echo 'persist = no' >>"$T/mountpoints.ini"
	power_up
	pulses 4
	is meters/water/total 1
	sed -i '/^persist/d' "$T/mountpoints.ini"
	"$BOARDFS" reload "$T/mountpoints.ini"
	wait_for is meters/water/total 10
}

@test "kills and reloads lose no count of a train, and add none" {
	mount_board dio4806 "${PUMP[@]}" '[board.meters.steps]' 'count = pump'
	echo on 200us every 400us 5000 times >lines/pump
	for _ in $(seq 10); do kill_worker; done
	reload
	"$BOARDFS" wait -t 60s lines/pump idle
	is meters/steps/total 5000
	[ "$("$BOARDFS" wait -t 1s lines/pump=on 'meters/steps/total>=5000')" = 'meters/steps/total>=5000' ]
}

@test "a reload keeps totals by name, and a new scale applies to new pulses" {
	mount_any dio4806 "${WATER[@]}"
	pulses 4
	edit 's/^\[board.meters.water\]/[board.meters.first]\ncount = flow\n&/; s/^scale = .*/scale = 10/'
	reload
	pulses 1
	is meters/water/total 11
	is meters/first/total 1
}

@test "a total is saved at the interval, when set and at a stop, and only if it has changed" {
	mount_any dio4806 "${WATER[@]}"
	pulses 4
	advance 59s
	[ ! -e "$T/$FILE" ]
	advance 1s
	wait_for is_saved 1
	inode=$(stat -c %i%z "$T/$FILE")
	advance 1h
	kill_worker
	advance 1h
	stop_daemon
	[ "$(stat -c %i%z "$T/$FILE")" = "$inode" ]
	power_up
	is meters/water/total 1
	echo 50 >meters/water/total
	wait_for is_saved 50
	pulses 1
	kill_daemon
	power_up
	is meters/water/total 50
	pulses 2
	stop_daemon
	is_saved 50.5
	start_daemon --cold
	is "$B/meters/water/total" 50.5
}

@test "a damaged file gives an error for that meter until a total is written" {
	mount_any dio4806 "${WATER[@]}" '[board.meters.other]' 'count = flow'
	pulses 8
	stop_daemon
	cp "$FILE" good
	for damage in 's/^count=8/count=9/' 's/format 1/format 2/' '$d' 'd'; do
		sed "$damage" good >"$FILE"
		cp "$FILE" damaged
		start_daemon
		fails_with EIO cat "$B/meters/water/total"
		has "$B/last_error" 'damaged.*write the right total'
		has "$B/status" '^meters/water/total=error$'
		has "$B/meters/other/total" '^[1-9]'
		pulses 1
		advance 2min
		stop_daemon
		cmp damaged "$FILE"
	done
	start_daemon
	echo 2 >"$B/meters/water/total"
	is "$B/meters/water/total" 2
	wait_for is_saved 2
}

@test "a file of format 1 opens" {
	mkdir -p data/meters
	cp "$ROOT/tests/mount/totals-v1/board.water.sim" "$FILE"
	mount_any dio4806 "${WATER[@]}"
	is meters/water/total 1234.75
}

# trace ARGUMENT...: attaches strace to the worker, for the calls that touch the totals.
trace() {
	spawn strace -qq -f -o "$T/calls" -P "$T/data/meters" -P "$T/$FILE.new" -P "$T/$FILE" "$@" -p "$(worker)"
	wait_for all_are_traced
}

all_are_traced() { ! grep -qx 'TracerPid:.0' "/proc/$(worker)/task"/*/status; }

@test "a power cut at any step of saving leaves the old total or the new one" {
	mount_any dio4806 "${WATER[@]}"
	echo 1 >meters/water/total
	wait_for is_saved 1
	trace
	echo 2 >meters/water/total
	wait_for eval '[ "$(grep -c "close(.* = 0" "$T/calls")" -eq 2 ]'
	mapfile -t steps < <(sed -E 's/^[0-9]+ +//; s/\(.*//' "$T/calls")
	# The data is on the disk before it gets its name, and the name before the save counts as done.
	[[ ${steps[*]} =~ write\ fsync\ close\ rename[a-z2]*\ open[a-z]*\ fsync\ close$ ]] || fail "${steps[*]}"
	old=2
	for step in "${!steps[@]}"; do
		kill_daemon
		power_up
		is meters/water/total $old
		trace -e "inject=${steps[step]}:signal=KILL:when=$(printf '%s\n' "${steps[@]:0:step+1}" | grep -cx "${steps[step]}")"
		dying=$(worker)
		kill -STOP "$DAEMON"
		# Its answer may be lost with the worker.
		spawn put meters/water/total $((old + 1))
		wait_for is_gone "$dying"
		# What was not synced is lost too.
		[ ! -e "$T/$FILE.new" ] || truncate -s 9 "$T/$FILE.new"
		[[ ${steps[*]:0:step} != *rename* ]] || old=$((old + 1))
	done
	kill_daemon
	power_up
	is meters/water/total $old
}

@test "a disk that hangs delays no deadline, no request and no new worker" {
	mount_board dio4806 "${WATER[@]}" "${PUMP[@]}"
	mkdir -p "$T/data/meters"
	trace -e inject=fsync:delay_enter=600s
	echo 5 >meters/water/total
	wait_for grep -q fsync "$T/calls"
	echo on 20ms >lines/pump
	"$BOARDFS" wait -t 30s lines/pump idle
	is meters/water/total 5
	kill -9 "${SPAWNED[@]}"
	kill_worker
	is meters/water/total 5
}

@test "a full disk is reported, and the total is saved when there is room" {
	need_root
	mkdir data
	mount -t tmpfs -o size=8k tmpfs data
	head -c 8192 /dev/zero >data/filler
	mount_any dio4806 "${WATER[@]}"
	echo 5 >meters/water/total
	wait_for has info '^meters/water=.* saved=no'
	wait_for has "$T/log" 'cannot save the total of water .*No space left'
	has metrics/board.prom '^boardfs_meter_fault.* 1$'
	is meters/water/total 5
	rm "$T/data/filler"
	advance 1min
	wait_for is_saved 5
	stop_daemon
	umount data
}

@test "a worker that has given up root saves too" {
	need_root
	PROCESS_KEYS+=$'\nuser = nobody'
	umask 077
	mount_any dio4806 "${WATER[@]}"
	echo 5 >meters/water/total
	wait_for is_saved 5
}

@test "meters appear in status, the metrics and watch, and take access rules" {
	need_root
	mount_any dio4806 'group = 1001' "${WATER[@]}" '[board.meters.secret]' 'count = flow' 'group = 1002' \
		'[board.access]' 'meters/water = 1001 0640'
	pulses 3 500ms
	as() { setpriv --reuid 65534 --regid 1001 --clear-groups "$@"; }
	as cat status metrics/board.prom >"$T/seen"
	has "$T/seen" '^meters/water/total=0.75$'
	has "$T/seen" '^meters/water/rate=15$'
	has "$T/seen" '^meters/secret/total=denied$'
	has "$T/seen" '^boardfs_meter_value\{board="board",meter="water",unit="L"\} 0.75$'
	run -1 grep '^boardfs_meter_value.*secret' "$T/seen"
	fails_with EACCES as sh -c 'echo 0 >meters/water/total'
	"$BOARDFS" watch . >"$T/picture"
	has "$T/picture" '^water +0.75 L +15 L/min$'
}

rejects() {
	board_ini dio4806 "${FLOW[@]}" '[board.meters.m]' "${@:2}"
	run -1 "$BOARDFS" check mountpoints.ini
	[[ ${#lines[@]} -eq 1 && $output =~ $1 ]] || fail "'$output' is not like '$1'"
}

@test "check explains a meter that cannot work, and warns of a sampled input" {
	rejects 'needs one of count' 'unit = L'
	rejects 'needs one of count' 'count = flow' 'on_time = flow'
	rejects "did you mean 'count'" 'cuont = flow'
	[ ${#lines[@]} = 1 ]
	rejects "did you mean 'flow'" 'count = flwo'
	rejects 'two different lines' 'encoder = flow flow'
	for scale in 0 1/0 1e10; do rejects 'scale: ' 'count = flow' "scale = $scale"; done
	# shellcheck disable=SC2046
	rejects 'the limit is 64' 'count = flow' $(printf '[board.meters.m%d] count=flow ' $(seq 64))
	board_ini dm5806 'poll_interval = 2ms' "${WATER[@]}"
	run -0 "$BOARDFS" check -q mountpoints.ini
	[[ $output == *'warning: water: flow is sampled, so the meter can follow at most 250 pulses a second'* ]]
	board_ini gpiochip "${WATER[@]}" '[board.meters.hours]' 'on_time = flow' 'scale = 1 / 3600'
	"$BOARDFS" check mountpoints.ini >once.ini 2>warnings
	[ ! -s warnings ]
	has once.ini '^scale = 1/3600$'
	"$BOARDFS" check once.ini | diff once.ini -
}
