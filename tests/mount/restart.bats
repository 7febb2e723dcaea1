#!/usr/bin/env bats
# Restarts: the daemon comes and goes, and the board keeps running.

load helper
load boards

pin_changes() { grep -c '^[01]' "$B/sim/pins.vcd"; }

restart() {
	kill_daemon
	start_daemon "$@"
	cd "$B" || return
}

# Replaces the daemon after a sed script has changed its configuration.
reconfigure() {
	sed -i "$1" "$T/mountpoints.ini"
	restart
}

adopts() {
	mount_any "$1" 'port1/direction = out 0x11' 'counter1/frequency = 200' 'sim/port0/value = 0' \
		'[board.lines.pump]' 'line = port1/bit3' 'initial = off'
	echo 0xa8 >port1/value
	echo port0 >irq/enable
	echo 0x0f >port0/watch
	echo 3 >port1/safe
	echo 1ms >sim/advance
	changes=$(pin_changes)
	count=$(cat counter1/count)
	for stop in kill_daemon stop_daemon; do
		$stop
		start_daemon
		cd "$B" || return
		has info ^start=adopted$
		run ! grep -E 'access=write .*register=(port|ppi_control|digital_out|da[01]|counter)' trace
		[ "$(pin_changes)" = "$changes" ]
		is port1/value $((0xa8))
		is port1/direction out
		is port1/safe 3
		is counter1/frequency 200
		is irq/enable port0
		[ "$(cat counter1/count)" -le "$count" ]
	done
	echo 1ms >sim/advance
	[ "$(cat counter1/count)" -lt "$count" ]
	drive sim/port0/bit2 1
	has <(head -n1 irq/events) 'source=port0 .*value=0x04 changed=0x04'
	echo 1 >port1/bit0
	is sim/port1/value $((0xa9))
}
@test "a restart adopts the running board: no word replayed, no pin moved" { on_every_board adopts; }

changed_settings() {
	mount_any "$1" 'port1/direction = out' 'port1/bit0 = 0' 'port1/bit1 = 0' 'counter0/mode = 2' 'counter0/count = 50' \
		'[board.lines.pump]' 'line = port1/bit3' 'initial = off'
	echo 0x82 >port1/value
	reconfigure 's|bit0 = 0|bit0 = 1|; s|direction = out|direction=OUT|'
	is sim/port1/value $((0x83))
	reconfigure 's|initial = off|initial = on|; s|mode = 2|mode = 3|'
	is sim/port1/value $((0x8b))
	is counter0/mode 3
	is counter0/preset 50
	echo 0 >port1/value
	restart
	is sim/port1/value 0
	restart --cold
	has info ^start=cold$
	is sim/port1/value 9
}
@test "changed start-up settings are applied, the others not; --cold applies all" { on_every_board changed_settings; }

@test "a change that the running board does not allow is refused, and moves nothing" {
	mount_board dio4806 'port1/direction = out' 'port1/value = 1' 'port3/direction = out' 'port3/value = 1'
	echo in >port1/direction
	changes=$(pin_changes)
	kill_daemon
	sed 's/value = 1/value = 2/' mountpoints.ini >changed.ini
	run -1 "$BOARDFS" mount changed.ini
	[[ $output == *'changed.ini:9: port1/value'*--cold* ]]
	start_daemon
	[ "$(pin_changes)" = "$changes" ]
}

@test "overdue pulses and an expired watchdog are honoured before the mount answers" {
	mount_board dio4806 'port1/direction = out' 'port3/direction = out 7' 'port3/safe = 0'
	python3 - "$DAEMON" "$(worker)" <<'END'
import os, signal, sys, time
for path, value in ("port1/pulse", "bit0 300ms\nbit1 1h"), ("watchdog", "300ms"):
    with open(path, "w") as file:
        file.write(value)
due = time.monotonic() + 0.3
keeper, worker = map(int, sys.argv[1:])
for pid, number in (keeper, signal.SIGSTOP), (worker, signal.SIGKILL), (keeper, signal.SIGKILL):
    os.kill(pid, number)
while time.monotonic() <= due:
    time.sleep(0.01)
END
	cd "$T"
	wait "$DAEMON" || true
	start_daemon
	is "$B/sim/port1/value" 2
	is "$B/sim/port3/value" 0
	is "$B/watchdog" expired
}

@test "pulses, the watchdog and a total carry on over a restart" {
	mount_any dio4806 'counter0/clock = external' 'port1/direction = out' 'port3/direction = out 7' 'port3/safe = 0'
	echo bit0 10ms >port1/pulse
	echo 20ms >watchdog
	echo 0 >counter0/total
	echo 100000 >sim/counter0/pulses
	echo 5ms >sim/advance
	restart
	echo 5 >sim/counter0/pulses
	is counter0/total 100005
	is sim/port1/value 1
	echo 5ms >sim/advance
	is sim/port1/value 0
	is sim/port3/value 7
	echo 10ms >sim/advance
	is sim/port3/value 0
}

@test "events that died with the daemon are reported as lost, once" {
	mount_board dio4806 'irq/enable = port0'
	put sim/port0/bit0 $'0\n1\n0'
	head -n1 irq/events
	restart
	restart
	next_event 'source=overflow lost=2'
	restart
	no_event
}

@test "a capture that was running is stopped, and its counters are freed" {
	mount_board diamond-mm 'ain_range = +-5V' 'aout1/raw = 1776'
	spawn cat adc/stream >"$T/out"
	wait_for grep -q '^0,' "$T/out"
	restart
	is counter1/mode none
	is aout1/raw 1776
	is ain3/raw 2048
	[ "$(head -n3 adc/stream | wc -l)" -eq 3 ]
}

@test "saved settings that the new keys cannot support are dropped, and the log says so" {
	mount_board diamond-mm 'ain_range = +-5V'
	echo 100kHz >adc/rate
	echo 9-12 >adc/channels
	echo 1 >ain12/above
	reconfigure '/^bus/a ain_mode = differential\npacer_clock = 10MHz'
	wait_for has "$T/log" 'ain12 is no longer available'
	wait_for has "$T/log" 'adc/rate and adc/channels'
	is irq/enable none
	is adc/rate 1000
	is adc/channels 0-0
}

opens_whole() {
	local sample=$ROOT/tests/mount/$1
	need_root
	cp "$sample"/{boot_id,mountpoints.ini} .
	start_daemon
	stop_daemon
	for file in state/*.state; do
		model=$(dd if="$file" bs=1 skip=56 count=24 2>/dev/null | tr -d '\0')
		zcat "$sample/$model.state.gz" >"$file"
		zcat "$sample/$model.sim.gz" >"${file%.state}.sim"
	done
	# shellcheck disable=SC2016
	unshare -m sh -ec 'mount --bind boot_id /proc/sys/kernel/random/boot_id
		"$BOARDFS" mount mountpoints.ini; sh "$1" >got; "$BOARDFS" unmount mountpoints.ini' \
		- "$sample/read.sh" 3>&-
	diff "$sample/expected" got
}
@test "state saved in format 1 opens whole" { opens_whole state-v1; }
@test "state saved in format 2 opens whole" { opens_whole state-v2; }

@test "without saved state, a board that can be read back keeps its outputs" {
	for model in dio4806 onyx-mm; do
		mount_board $model
		echo out 0xa5 >port1/direction
		changes=$(pin_changes)
		stop_daemon
		rm state/*.state
		start_daemon
		has "$B/info" ^start=cold$
		is "$B/port1/direction" out
		is "$B/port1/value" 165
		[ "$(pin_changes)" = "$changes" ]
		stop_daemon
	done
}

reset_meanwhile() {
	mount_any "$1" "$(shows_reset "$1")" 'port1/direction = out 1'
	echo 6 >port1/value
	echo reset >sim/fault
	restart
	wait_for has "$T/log" 'has been reset since'
	is sim/port1/value 1
}
@test "a board that was reset while no daemon ran is started cold" { on_every_board reset_meanwhile; }

@test "state for another model or base is not trusted" {
	mount_board dm5806 'port1/direction = out 1'
	for change in 's/dm5806/onyx-mm/' '/^bus/a base = 0x320'; do
		echo 6 >port1/value
		reconfigure "$change"
		wait_for has "$T/log" 'for another model or base; starting cold'
		is port1/value 1
	done
}

@test "state from another boot is not trusted" {
	need_root
	mount_board dm5806 'port1/direction = out 1'
	echo 6 >port1/value
	stop_daemon
	cat /proc/sys/kernel/random/uuid >boot_id
	# shellcheck disable=SC2016
	run -0 unshare -m sh -ec 'mount --bind boot_id /proc/sys/kernel/random/boot_id
		"$BOARDFS" mount mountpoints.ini; cat board/port1/value; "$BOARDFS" unmount mountpoints.ini' 3>&-
	[[ $output == *'from another boot; starting cold'* && ${lines[-1]} == 1 ]]
}

@test "a truncated or corrupt state file gives a clear message, and touches nothing" {
	mount_board dm5806 'port1/direction = out 1'
	echo 6 >port1/value
	stop_daemon
	for file in state/*.state state/*.sim; do
		cp "$file" good
		for damage in 'truncated truncate -s0' 'truncated truncate -s1000' 'corrupt zero 0 8' 'corrupt zero 20 1' 'corrupt zero 96 4' 'corrupt zero 104 1800'; do
			read -r word how offset count <<<"$damage"
			if [ "$how" = zero ]; then
				dd if=/dev/zero of="$file" bs=1 seek="$offset" count="$count" conv=notrunc 2>/dev/null
			else
				truncate "$offset" "$file"
			fi
			run -1 "$BOARDFS" mount mountpoints.ini
			[[ $output == *"$file is $word, so nothing was touched"*--cold* ]] || fail "$damage: $output"
			cat good >"$file"
		done
	done
	start_daemon
	is "$B/sim/port1/value" 6
	stop_daemon
	truncate -s9 state/*.state
	start_daemon --cold
	is "$B/sim/port1/value" 1
}

@test "impossible times in the simulator's pin history count as corruption" {
	mount_board dm5806
	stop_daemon
	file=$(echo state/*.sim)
	head -c 32 /dev/zero | tr '\0' '\200' | dd of="$file" bs=1 seek=8192 conv=notrunc 2>/dev/null
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *"$file is corrupt, so nothing was touched"* ]]
}

@test "a state_dir that others can change is refused" {
	board_ini dio4806
	mkdir -m 777 state
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *'other users can change state_dir'* ]]
}

@test "saving the state adds no system call to a write" {
	mount_board dm5806 'port1/direction = out'
	exec 8>port1/value
	echo 0 >&8
	spawn strace -qq -y -f -p "$(worker)" -o "$T/calls" 2>"$T/err" 8>&-
	traced() { echo 0 >&8 && grep -qs ' write(' "$T/calls"; }
	wait_for traced
	for value in $(seq 100); do echo "$value" >&8; done
	kill $!
	wait $! || true
	exec 8>&-
	[ "$(grep -c ' write(' "$T/calls")" -ge 100 ]
	run ! grep -Ev '^[0-9]+ +(<\.\.\. )?(epoll_p?wait|read|write resumed|write\([0-9]+</dev/fuse|restart_syscall)\>' "$T/calls"
}
