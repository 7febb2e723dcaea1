#!/usr/bin/env bats
# model = gpiochip on the simulator. tests/chips has the same model on a kernel's chip.

load helper
load models

# faulty PATTERN LINE...: boardfs check refuses a gpiochip with these keys.
faulty() {
	board_ini gpiochip "${@:2}"
	run -1 "$BOARDFS" check "$T/mountpoints.ini"
	[[ $output =~ $1 ]] || fail "'$output' is not like '$1'"
}

@test "only the lines in use exist" {
	board gpiochip 'use = 2-9, 70,511' '[board.lines.far]' 'line = GPIO511' 'initial = on'
	[ "$(echo port*/bit? sim/port*/)" = "$(echo port0/bit{2..7} port1/bit{0,1} port63/bit7 port8/bit6 sim/port{0,1,63,8}/)" ]
	[ "$(cut -d' ' -f1 irq/sources | xargs)" = 'port0 port1 port8 port63' ]
	[ "$(grep -c ^port status)" -eq 4 ]
	has pinout '^connector=simulated pin=511 signal=GPIO511 path=port63/bit7 line=far$'
	is sim/port63/bit7 1
	echo high >port0/direction
	is port0/direction out
	is sim/port0/value 252
	echo 0x0f >port0/value
	is port0/value 12
	has ports '^12 0 - - - - - - 0 - '
	refused EINVAL port0/direction bit1=out 'line 1, which is not among'
	refused EINVAL port1/direction 0x07 'line 10, which is not among'
	refused EINVAL port0/pull 'bit2=up bit0=up' 'line 0, which is not among'
	is port0/pull unknown
	refused EINVAL irq/enable port2
}

@test "watch shows the lines in use, and no other" {
	board gpiochip 'use = 2,86-87' '[board.lines.far]' 'line = GPIO87' 'initial = on'
	"$BOARDFS" watch "$B" >"$T/picture"
	has "$T/picture" '^board: gpiochip \(sim\)'
	has "$T/picture" '^ +port0 0x00 +port10 0x80$'
	has "$T/picture" '^bit1$'
	has "$T/picture" '^bit2 +in  0$'
	has "$T/picture" '^bit7 +out 1 far$'
}

@test "pulls and drives are set by line" {
	board gpiochip 'use = 0-3'
	echo bit3=up >port0/pull
	is port0/pull 'bit0=unknown bit1=unknown bit2=unknown bit3=up'
	is port0/value 8
	echo up >port0/pull
	is port0/value 15
	echo bit1=down >port0/pull
	is port0/drive push-pull
	echo bit0=open-drain bit1=open-source >port0/drive
	echo bit0=high bit1=low >port0/direction
	[ "$(pin_history port0_bit0)" = 01 ]
	# Released, they can be driven from outside. The other level is the chip's.
	echo 0b0010 >sim/port0/value
	is port0/value 2
	echo 0b0001 >sim/port0/value
	echo 0b0010 >port0/value
	is port0/value 2
	refused EINVAL port0/drive 'bit0=push-pull strong' 'push-pull, open-drain'
	refused EINVAL port0/pull unknown
	crash_and_restart
	is port0/drive 'bit0=open-drain bit1=open-source bit2=push-pull bit3=push-pull'
	is port0/pull 'bit0=up bit1=down bit2=up bit3=up'
}

@test "a start-up drive comes before the first level" {
	board gpiochip 'use = 0' 'port0/drive = open-drain' '[board.lines.x]' 'line = gpio0' 'initial = on'
	[ "$(pin_history port0_bit0)" = 0 ]
}

@test "no pulse is too short for an edge, and a debounce counts from it" {
	board gpiochip 'use = 0-15' 'irq/enable = port1' '[board.lines.a]' 'line = GPIO0' 'edge = rising' \
		'[board.lines.b]' 'line = GPIO1' 'edge = both' 'debounce = 20ms'
	pulse_high sim/port1/bit2
	next_event 'source=port1 via=irq value=0x04 changed=0x04'
	next_event 'source=port1 via=irq value=0x00 changed=0x04'
	pulse_high sim/port0/bit0
	next_event 'source=a value=1'
	pulse_high sim/port0/bit1
	echo 1 >sim/port0/bit1
	advance 19ms
	no_event
	advance 1ms
	next_event 'source=b value=1'
	# A pull that moves a line is an edge like any other.
	echo bit7=up >port1/pull
	next_event 'source=port1 via=irq value=0x80 changed=0x80'
	no_event
}

@test "the shortest edge of a required input cuts its output off" {
	board gpiochip 'use = 0-1' 'sim/port0/bit0 = 1' '[board.lines.door]' 'line = GPIO0' \
		'[board.lines.up]' 'line = GPIO1' 'initial = off' 'requires = door'
	echo on >lines/up
	pulse_low sim/port0/bit0
	next_event 'source=up value=0 cause=requires input=door'
	is sim/port0/value 1
}

@test "edges that the queue lost are counted" {
	board gpiochip 'use = 0-7' '[board.lines.a]' 'line = GPIO0' 'edge = both'
	echo unplugged >sim/fault
	is health missing
	put sim/port0/bit0 $'1\n0\n1\n0'
	echo none >sim/fault
	is health ok
	echo 1 >sim/port0/bit0
	next_event 'source=board state=missing'
	next_event 'source=board state=ok'
	next_event 'source=a value=1 missed=4'
	has irq/counts '^missed=4$'
}

@test "a change of use keeps the outputs that stay" {
	board gpiochip 'use = 0-3' 'port0/direction = low'
	echo 5 >port0/value
	board_ini gpiochip 'use = 0-2,20' 'port0/direction = low'
	crash_and_restart
	has info '^start=adopted$'
	is sim/port0/value 5
	is port0/direction out
	is port2/direction in
}

@test "check prints a file that means the same, and explains what is wrong" {
	board_ini gpiochip 'chip = pinctrl-bcm2711' 'use = 5,2-4, 9' '[board.lines.x]' 'line = GPIO9'
	"$BOARDFS" check mountpoints.ini >again.ini
	has again.ini '^use = 2-5,9$'
	has again.ini '^line = port1/bit1$'
	"$BOARDFS" check again.ini | diff - again.ini
	faulty 'needs the lines that boardfs may take'
	for list in 3-2 '1,' -1 a '1 2' 0x10; do
		faulty 'not a list of lines' "use = $list"
	done
	faulty 'lines 0 to 511' 'use = 0-512'
	faulty 'found by chip = NAME' 'use = 0' 'base = 0x300'
	faulty 'GPIO1 is line 1, which is not among' 'use = 0' '[board.lines.x]' 'line = GPIO1'
	faulty 'not a line of the simulated chip' 'use = 0' '[board.lines.x]' 'line = SDA'
	board_ini gpiochip 'use = 0'
	for fault in 'gpio:needs chip = NAME' 'ioport:has no registers'; do
		sed "s/= sim/= ${fault%:*}/" mountpoints.ini >bus.ini
		run -1 "$BOARDFS" check bus.ini
		[[ $output == *"${fault#*:}"* ]]
	done
}

@test "no pull or drive can be used to get round a rule" {
	mount_board gpiochip 'use = 0-7' 'port0/pull = bit1=down' '[board.lines.door]' 'line = port0/bit1' \
		'[board.lines.motor]' 'line = port0/bit0' 'initial = off' 'requires = door'
	refused EBUSY port0/pull bit1=up 'rule requires.* of door'
	refused EBUSY port0/drive bit0=open-source 'rule requires.* of motor'
	refused EBUSY port0/pull up
	echo bit1=down bit2=up >port0/pull
	is sim/port0/value 4
}
