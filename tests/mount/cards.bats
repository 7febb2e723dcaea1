#!/usr/bin/env bats
# model = 8255 and the named cards, on the simulator. tests/chips has their buses.

load helper
load models

# faulty PATTERN MODEL BUS [LINE...]: boardfs check refuses it.
faulty() {
	printf '%s\n' '[board]' 'mount = board' "model = $2" "bus = $3" "${@:4}" >"$T/faulty.ini"
	run -1 "$BOARDFS" check "$T/faulty.ini"
	[[ $output =~ $1 ]] || fail "'$output' is not like '$1'"
}

@test "each named card has its lines, and its last chip is where it should be" {
	chips=(1 2 6 1 6 2 2 1 2 4 1 1 2 4)
	board_ini pcl-722 'chips = 4'
	for card in "${CARDS[@]}"; do
		printf '[%s]\nmount = %s\nmodel = %s\nbus = sim\n' "$card" "$card" "$card"
	done >>mountpoints.ini
	start_daemon
	[[ -e $B/port11 && ! -e $B/port12 ]]
	for i in "${!CARDS[@]}"; do
		cd "$T/${CARDS[i]}"
		last=$((3 * chips[i] - 1))
		[[ ! -e port$((last + 1)) && ! -e counter0 ]]
		echo out 0xa5 >"port$last/direction"
		is "sim/port$last/value" 165
		has trace "access=write offset=$(printf 0x%02x $((4 * chips[i] - 1))) register=ppi_control value=0x92"
	done
}

@test "eight chips get one mode word each, and never a bit set/reset or a read of it" {
	board 8255 'chips = 8' 'port23/direction = 0x0f 0x01'
	[ "$(register_writes)" = '03=9b 07=9b 0b=9b 0f=9b 13=9b 17=9b 1b=9b 1f=9a 1e=01' ]
	echo 1 >port23/bit2
	[[ $(register_writes) == *' 1e=01 1e=05' ]]
	is port23/label 'Port 7C'
	has pinout '^connector=unknown pin=unknown signal=7C2 path=port23/bit2$'
	[ ! -e port0/mode ]
	echo 0 >sim/port21/value
	echo port21 >irq/enable
	echo 3 >sim/port21/value
	advance 1ms
	next_event 'source=port21 via=sample value=0x03 changed=0x03'
	unmount_board
}

@test "without an 8254, outputs that no longer read back are taken for a reset" {
	board pcl-724 'port0/pull = up' 'port0/direction = out 0x0f'
	for fault in reset unplugged; do
		echo "$fault" >sim/fault
		refused EIO port0/value 1 'was reset'
		echo none >sim/fault
		echo restart >health
		is sim/port0/value 15
	done
}

@test "the 8254 lies at timer, and runs at timer_clock" {
	board 8255 'chips = 1' 'timer = 0x3c' 'timer_clock = 1MHz'
	echo 1kHz >counter0/frequency
	[[ $(register_writes) == *' 3f=36 3c=e8 3c=03' ]]
}

@test "check prints a file that means the same, and explains what is wrong" {
	board_ini 8255 'chips = 2' 'timer = 8' 'timer_clock = 10MHz' 'device = /dev/uio3' 'map = 1' \
		'base = 0xee000600' 'stride = 2'
	sed -i 's/= sim/= mmio/' mountpoints.ini
	"$BOARDFS" check mountpoints.ini >again.ini
	has again.ini '^base = 0xee000600$'
	has again.ini 'address switches.*0x300'
	"$BOARDFS" check again.ini | diff - again.ini
	faulty 'how many 8255s' 8255 sim
	faulty 'not one of' 8255 sim 'chips = 9'
	faulty 'not one of' pcl-722 sim 'chips = 5'
	faulty 'needs both timer' 8255 sim 'chips = 1' 'timer = 4'
	faulty 'from 0x08 to 0x3c' 8255 sim 'chips = 2' 'timer = 4' 'timer_clock = 1MHz'
	faulty '1kHz to 10MHz' 8255 sim 'chips = 1' 'timer = 4' 'timer_clock = 11MHz'
	faulty 'needs its address' pci-7248 ioport
	faulty 'not a PCI address' pci-7248 sim 'pci = ../..'
	faulty 'is no PCI card' dio4806 sim 'pci = 03:00.0'
	faulty 'say which BAR' 8255 sim 'chips = 1' 'pci = 03:00.0'
	faulty 'give only one' pci-7248 sim 'pci = 03:00.0' 'base = 0x300'
	faulty 'only for bus = mmio' pcl-724 ioport 'stride = 2'
	faulty 'needs device = PATH and base' pcl-724 mmio 'device = /dev/uio3'
	faulty 'not an address in memory' pcl-724 mmio 'device = /dev/uio3' 'base = 300'
	faulty 'from 1 to 4096' pcl-724 mmio 'device = /dev/uio3' 'base = 0' 'stride = 0'
	faulty 'only for model = gpiochip' pcl-724 gpio
}
