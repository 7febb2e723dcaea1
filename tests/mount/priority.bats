#!/usr/bin/env bats
# What keeps deadlines on time: real-time priority, and a thread for each board that can sleep.

load helper
load keeper

# level PID: the real-time priority of that thread, or 0.
level() { cut -d' ' -f40 "/proc/$1/stat"; }
has_level() { [ "$(level "$1")" = "$2" ]; }
may_be_real_time() { chrt -f 30 true || fail "this test needs real-time priority, which this machine refuses"; }

@test "timers run at real-time priority, below the keeper and above requests" {
	may_be_real_time
	mount_board dio4806
	has info ^priority=20$
	wait_for has_level "$(worker)" 20
	has_level "$DAEMON" 21
	for thread in "/proc/$(worker)"/task/*; do
		[ "${thread##*/}" = "$(worker)" ] || has_level "${thread##*/}" 0
	done
	kill_worker
	wait_for has_level "$(worker)" 20
}

@test "info tells the truth about locked memory and the OOM killer" {
	mount_board dio4806
	protected=no locked=no
	[ "$(<"/proc/$(worker)/oom_score_adj")" != -1000 ] || protected=yes
	! grep -q '^Max locked memory *unlimited' "/proc/$(worker)/limits" || locked=yes
	has info "^oom_protected=$protected$"
	has info "^memory_locked=$locked$"
}

@test "priority sets the level or turns it off, also in a reload" {
	may_be_real_time
	PROCESS_KEYS='priority = 5' mount_board dio4806
	has info ^priority=5$
	sed -i 's/^priority = 5/priority = off/' "$T/mountpoints.ini"
	"$BOARDFS" reload "$T/mountpoints.ini"
	has info ^priority=normal$
	has info ^memory_locked=no$
	has_level "$(worker)" 0
	has_level "$DAEMON" 0
	for bad in 1 99 high; do
		PROCESS_KEYS="priority = $bad" board_ini dio4806
		run -1 "$BOARDFS" check "$T/mountpoints.ini"
		[[ $output == *'neither off nor a level from 2 to 98'* ]]
	done
}

@test "where real-time priority is not allowed, the board works and info says so" {
	need_root
	board_ini dio4806 'port1/direction = out'
	prlimit --rtprio=0:0 setpriv --bounding-set -sys_nice,-sys_resource "$BOARDFS" mount mountpoints.ini 3>&-
	has board/info ^priority=normal$
	echo bit0 1ms >board/port1/pulse
	wait_for is board/sim/port1/value 0
}

@test "a flood takes the worker down to normal priority, and its end takes it up again" {
	may_be_real_time
	# A simulated counter whose wire has eight edges a microsecond: a flood on a fast machine too.
	mount_board dio4806 'poll_interval = 50us' 'irq = none' 'irq/enable = port0' 'sim/wires = counter0 port0/bit0'
	echo 4MHz >counter0/frequency
	wait_for has_level "$(worker)" 0
	echo 0 >counter0/frequency
	echo none >irq/enable
	wait_for has_level "$(worker)" 20
}

@test "a slow expander holds up neither the files nor the deadlines of another board" {
	mount_board dio4806 'port1/direction = out' 'port1/safe = 0x80' '[slow]' 'mount = slow' 'model = gpiochip' \
		'bus = sim' 'use = 0-7' 'sim_quirks = slow-expander' 'port0/direction = out'
	# These take the expander 3 s, and its own pulse ends among them.
	echo bit7 200ms >"$T/slow/port0/pulse"
	yes 1 | head -n 60 >"$T/pattern"
	spawn dd if="$T/pattern" of="$T/slow/port0/toggle" status=none
	wait_for is_blocked $!
	echo bit0 1ms >port1/pulse
	echo 2ms >watchdog
	wait_for is sim/port1/value 128
	is_blocked $!
	wait $!
	is "$T/slow/sim/port0/value" 0
	has info ^restarts=0$
}

@test "a deadline that falls while a long pattern is being judged does not spoil the judging" {
	mount_board dio4806 'port1/direction = out' 'port3/direction = out' 'port3/safe = 1'
	{ yes 1 | head -n 60000 && echo wrong; } >"$T/pattern"
	echo 1ms >watchdog
	fails_with EINVAL dd if="$T/pattern" of=port1/toggle bs=200k status=none
	wait_for is sim/port3/value 1
	[ "$(pin_history port1_bit0)" = 10 ]
}
