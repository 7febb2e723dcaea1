#!/usr/bin/env bats
# model = gpiochip and `boardfs chips` against the kernel's gpio-sim; see run.sh.

load ../mount/helper
load ../mount/models
load kernel-side

same() {
	[ "$1" = "$2" ] || fail "expected '$2', and got '$1'"
}

# rejected PATTERN CHIP [LINE...]: the mount fails, and says so.
rejected() {
	chip_ini "${@:2}"
	run -1 "$BOARDFS" mount -f "$T/mountpoints.ini"
	[[ $output =~ $1 ]] || fail "'$output' is not like '$1'"
}

# flap LINE COUNT: outside bats, which is slow. On one processor, the interrupt's thread runs first.
flap() {
	local thread
	for thread in $(pgrep '^irq/.*boardfs'); do taskset -p 1 "$thread"; done
	# shellcheck disable=SC2016 # for the inner shell
	taskset 1 sh -c 'for _ in $(seq $1); do echo pull-up >"$0"; echo pull-down >"$0"; done' \
		"/sys/bus/gpio/devices/$(gpio_name c)/sim_gpio$1/pull" "$2"
}

@test "a mount takes only the lines in use, moves none, and names another holder" {
	gpio_make c 16 3=door 4=twin 5=twin 6@regulator $'7=a\e[2J b'
	gpio_make two+a 4
	gpio_make two+b 4
	gpio_pull c 1 up
	# This leaves line 1 as an output that is high.
	gpioset c 1=1
	gpio_trace
	rejected "line 6 of $(gpio_name c) is held by 'regulator'" c 'use = 0-7'
	rejected 'no line 16; its lines are 0-15' c 'use = 15-16'
	rejected 'lines 4 and 5 .* both named' c 'use = 4' '[board.lines.x]' 'line = twin'
	rejected "are both labelled 'two'" two 'use = 0'
	rejected 'not a GPIO chip' /dev/null 'use = 0'
	mount_chip "$(gpio_name c)" 'use = 1-3,7' '[board.lines.door]' 'line = door'
	is port0/direction 0x02
	is port0/value 2
	has pinout "^connector=$(gpio_name c) pin=3 signal=door path=port0/bit3 line=door$"
	has pinout 'pin=7 signal=a\\x1b\[2J_b '
	run -0 "$BOARDFS" chips
	same "${lines[*]:0:8}" "$(gpio_name c): c, 16 lines \
    0  port0/bit0   -                 in \
    1  port0/bit1   -                 out, held by boardfs \
    2  port0/bit2   -                 in, held by boardfs \
    3  port0/bit3   door              in, held by boardfs \
    4  port0/bit4   twin              in \
    5  port0/bit5   twin              in \
    6  port0/bit6   -                 in, held by regulator"
	# Each input is told once that it is one, and the output is left alone.
	same "$(gpio_traced | cut -d' ' -f2- | xargs)" 'in in in'
	same "$(gpioinfo c | awk '/"boardfs"/ { printf "%s ", $2 }')" '1: 2: 3: 7: '
}

@test "directions, pulls and drives reach the kernel, and move no other line" {
	gpio_make c 80
	mount_chip c 'use = 1,3-9,16-21,70' 'port0/direction = bit3=high bit4=low' 'port8/direction = high'
	gpio_trace
	echo bit6=high >port0/direction
	same "$(gpio_traced | cut -d' ' -f2- | xargs)" 'set 1 out'
	is port0/pull unknown
	echo bit7=up >port0/pull
	same "$(gpio_bias c 7)" pull-up
	is port0/bit7 1
	echo bit0=open-drain bit1=open-source >port1/drive
	echo bit0=low bit1=high >port1/direction
	same "$(gpio_level c 3 4 6 7 8 9 70)" 1011011
	# Released, each goes to its pull.
	echo 1 >port1/value
	echo bit7=down >port0/pull
	same "$(gpio_level c 3 4 6 7 8 9 70)" 1010001
	echo up >port1/pull
	is port1/value 3
	is port1/direction out
	gpioinfo c >"$T/info"
	has "$T/info" ' 7:.* input .*\[used pull-down\]'
	has "$T/info" ' 8:.* output .*\[used open-drain pull-up\]'
	has "$T/info" ' 9:.* output .*\[used open-source pull-up\]'

	# One call can state nine kinds of set-up, and these make twelve.
	echo bit0=up bit1=down bit2=none bit3=up bit4=down bit5=none >port2/pull
	echo bit3=open-drain bit4=open-drain bit5=open-drain >port2/drive
	echo bit3=low bit4=high bit5=low >port2/direction
	echo bit3=up bit4=down bit6=none >port0/pull
	echo bit1=down >port1/pull
	echo bit0=open-source >port1/drive
	same "$(gpio_level c 3 4 6 8 9 16 17 19 20 21 70)" 10110100001
}

@test "a set-up that the chip's driver refuses fails, and is taken back" {
	gpio_make inputs 8
	mount_chip inputs 'use = 0-7'
	refused EOPNOTSUPP port0/direction 'bit0=low bit7=high' 'refused to set up line 7'
	is port0/direction in
	is health ok
	same "$(gpioinfo inputs | grep -c output)" 0
	echo bit0=high >port0/direction
	same "$(gpio_level inputs 0 7)" 10
}

@test "edges come with the kernel's times, and a full queue's losses are counted" {
	gpio_make c 8
	mount_chip c 'use = 0-7' 'event_clock = monotonic' 'irq/enable = port0'
	has irq/sources '^port0 latched$'
	pid=$(serving_pid)
	kill -STOP "$pid"
	read -r before _ </proc/uptime
	gpio_pull c 1 up
	read -r after _ </proc/uptime
	nap 0.2
	kill -CONT "$pid"
	read -r _ time record <irq/events
	same "$record" 'source=port0 via=irq value=0x02 changed=0x02'
	awk -v t="${time#time=}" "BEGIN { exit !(t >= $before && t < $after + 0.1) }"

	kill -STOP "$pid"
	gpio_pull c 1 down
	flap 2 515
	kill -CONT "$pid"
	next_event 'source=port0 via=irq value=0x06 changed=0x04 missed=6'
	# Line 1 lost its only edge, so a reading finds it once the queue is empty.
	wait_for has irq/counts '^port0=1026$' 2>/dev/null
	[[ $(tail -n1 irq/events) == *' via=sample value=0x00 changed=0x02' ]]
}

@test "a chip without interrupts is sampled" {
	gpio_make noirq 8
	mount_chip noirq 'use = 0-7' 'port0/direction = bit0=high' 'irq/enable = port0'
	has irq/sources '^port0 sampled'
	gpio_pull noirq 1 up
	next_event 'source=port0 via=sample value=0x03 changed=0x02'
}

# Only the kernel's queue holds these pulses, and the kills fall while it is being emptied.
@test "no edge is lost or repeated, wherever a kill falls between the queue and the records" {
	gpio_make c 8
	mount_chip c 'use = 0-7' '[board.lines.door]' 'line = port0/bit1' 'edge = both'
	for turn in {1..10}; do
		pid=$(serving_pid)
		kill -STOP "$pid"
		flap 1 250
		kill -CONT "$pid"
		for ((spin = 0; spin < 4 * turn; spin++)); do :; done
		kill -9 "$pid"
		wait_for replaced "$pid"
		wait_for has irq/counts "^door=$((500 * turn))$" 2>/dev/null
	done
	has irq/counts ^missed=0$
	same "$(tail -n 5000 irq/events | cut -d' ' -f4 | uniq | wc -l)" 5000
}

@test "outputs and edges outlast a killed worker, and reloads that change the lines in use" {
	gpio_make c 80
	keys=('port0/drive = bit2=open-drain' 'port0/direction = bit0=high bit2=high'
		'[board.lines.door]' 'line = port0/bit1' 'edge = both')
	mount_chip c 'use = 0-3,70' "${keys[@]}"
	echo high >port8/direction
	gpio_trace
	pid=$(serving_pid)
	kill -STOP "$pid"
	flap 1 1
	kill -9 "$pid"
	wait_for replaced "$pid"
	next_event 'source=door value=1'
	next_event 'source=door value=0'

	pid=$(serving_pid)
	chip_ini c 'use = 0-4,70' "${keys[@]}"
	"$BOARDFS" reload "$T/mountpoints.ini"
	wait_for replaced "$pid"
	cd "$B"
	has info '^start=adopted$'
	same "$(gpio_traced | cut -d' ' -f2-)" in
	echo bit4=high >port0/direction
	same "$(gpio_level c 0 2 4 70)" 1011
	echo bit2=up >port0/pull
	is port0/value 21
	gpio_pull c 1 up
	next_event 'source=door value=1'
	no_event

	pid=$(serving_pid)
	chip_ini c 'use = 0-4' "${keys[@]}"
	"$BOARDFS" reload "$T/mountpoints.ini"
	wait_for replaced "$pid"
	same "$(gpioinfo c | grep -c boardfs) $(gpio_level c 0 4)" '5 11'
}

@test "a full stop applies the safe values, and lets the lines go" {
	gpio_make c 8
	mount_chip c 'use = 0-1' 'on_exit = safe' 'port0/direction = out 1' 'port0/safe = 2'
	gpio_trace
	stop_daemon
	same "$(gpio_traced | cut -d' ' -f2- | xargs)" 'set 0 set 1'
	same "$(gpioinfo c | grep -c boardfs)" 0
	# gpio-sim has returned them to their pulls, so the saved levels are no longer true.
	start_daemon
	has "$B/info" '^start=cold$'
	same "$(gpio_level c 0 1)" 10
}

@test "an unplugged chip is reported unasked, and is taken up when it is back" {
	gpio_make c 8
	mount_chip c 'use = 0-7' 'port0/direction = bit0=high' 'irq/enable = port0'
	gpio_unplug c
	next_event 'source=board state=missing'
	refused EIO port0/pull up 'does not answer'
	# A new worker serves the board as missing, and so would serve any others.
	crash_and_restart
	is health missing
	"$BOARDFS" reload "$T/mountpoints.ini"
	is health missing
	gpio_plug c
	wait_for is "$B/health" reset 2>/dev/null
	same "$(gpio_level c 0)" 0
	echo restart >"$B/health"
	same "$(gpio_level c 0)" 1
}

@test "a chip that was given by number is found again under another number" {
	gpio_make c 8
	mount_chip "$(gpio_name c)" 'use = 0-7'
	old=$(gpio_name c)
	gpio_unplug c
	is health missing
	gpio_plug c
	[ "$(gpio_name c)" != "$old" ]
	wait_for is "$B/health" ok 2>/dev/null
	gpio_pull c 3 up
	is "$B/port0/bit3" 1
}

@test "an optional chip starts when it is plugged in" {
	gpio_make c 8
	gpio_unplug c
	chip_ini c 'use = 0-7' 'optional = yes' 'port0/direction = bit0=high'
	"$BOARDFS" mount "$T/mountpoints.ini" 3>&-
	is "$B/health" missing
	gpio_plug c
	wait_for is "$B/health" ok 2>/dev/null
	same "$(gpio_level c 0)" 1
}

@test "a reload that drops an unplugged chip keeps the other boards' open files" {
	gpio_make c 8 3=door
	mount_chip c 'use = 0-7' '[board.lines.door]' 'line = door' \
		'[other]' 'mount = other' 'model = dio4806' 'bus = sim' 'port1/direction = out'
	cd "$T"
	exec 5>other/port1/value
	gpio_unplug c
	sed -i '/^.board]/,/^line = door/d' mountpoints.ini
	run -0 "$BOARDFS" reload mountpoints.ini
	same "$output" ''
	echo 5 >&5
	exec 5>&-
	is other/sim/port1/value 5
}

@test "a reload is tried on the chip's saved state, and one that it refuses moves no pin" {
	gpio_make c 8
	mount_chip c 'use = 0-1' 'port0/direction = out' 'port0/bit0 = 0' 'port0/bit1 = 0'
	echo bit1=in >port0/direction
	pid=$(serving_pid)
	gpio_trace
	chip_ini c 'use = 0-1' 'port0/direction = out' 'port0/bit0 = 1' 'port0/bit1 = 1'
	run -1 "$BOARDFS" reload "$T/mountpoints.ini"
	[[ $output == *port0/bit1* ]]
	same "$(serving_pid) $(gpio_traced)" "$pid "
}

@test "a link to a chip's device is the same chip" {
	gpio_make c 8
	ln -s "$(gpio_name c)" /dev/gpiochip99
	run -0 "$BOARDFS" chips
	mount_chip c 'use = 0' || true
	rm /dev/gpiochip99
	same "$(grep -c ': c, 8 lines' <<<"$output")" 1
	is "$B/health" ok
}

@test "a user needs only the right to open the device" {
	gpio_make mine 1
	gpio_make other 1
	chown nobody "/dev/$(gpio_name mine)" "$T"
	cp "$BOARDFS" "$T/boardfs"
	as_nobody=(setpriv --reuid=nobody --regid=nogroup --clear-groups)
	chip_ini other 'use = 0'
	run -1 "${as_nobody[@]}" "$T/boardfs" mount "$T/mountpoints.ini"
	[[ $output == *"this user may not open /dev/$(gpio_name other); join"* ]]
	chip_ini mine 'use = 0'
	"${as_nobody[@]}" "$T/boardfs" mount "$T/mountpoints.ini" 3>&-
	"${as_nobody[@]}" sh -c "echo high >$B/port0/direction"
	same "$(gpio_level mine 0)" 1
	"${as_nobody[@]}" "$T/boardfs" unmount "$T/mountpoints.ini"
}

@test "a slow expander delays no other board" {
	gpio_make slow 8
	mount_chip slow 'use = 0-7' '[other]' 'mount = other' 'model = dio4806' 'bus = sim'
	# One change, which takes the chip some seconds.
	spawn put port0/pull up
	wait_for is "/sys/bus/gpio/devices/$(gpio_name slow)/sim_gpio0/pull" pull-up 2>/dev/null
	echo 1ms >"$T/other/watchdog"
	B=$T/other next_event source=watchdog
	same "$(gpio_bias slow 7)" pull-down
	wait "$!"
}
