#!/usr/bin/env bats
# pci = ADDRESS and bus = mmio against QEMU's cards; see run.sh. Memory reads back what was written,
# as an 8255's outputs do.

load ../mount/helper

TESTDEV=/sys/bus/pci/devices/0000:00:10.0
SHARED=/sys/bus/pci/devices/0000:00:11.0
SPARE=/sys/bus/pci/devices/0000:00:12.0

# card_ini MODEL BUS [LINE...], and mount_card with the same.
card_ini() {
	printf '%s\n' '[boardfs]' 'state_dir = state' '[board]' 'mount = board' "model = $1" "bus = $2" \
		"${@:3}" >"$T/mountpoints.ini"
}

mount_card() {
	[ -z "$DAEMON" ] || stop_daemon
	card_ini "$@"
	start_daemon
	cd "$B" || return
}

# rejected PATTERN MODEL BUS [LINE...]
rejected() {
	card_ini "${@:2}"
	run -1 "$BOARDFS" mount -f "$T/mountpoints.ini"
	[[ $output =~ $1 ]] || fail "'$output' is not like '$1'"
}

# bytes_are OFFSET BYTE...: in the host's file, past the guest's cache.
bytes_are() {
	local got
	got=$(dd if="$CARD_MEMORY" iflag=direct bs=64K count=1 status=none | od -w32 -An -tx1 -j "$1" -N $(($# - 1)))
	[ "$got" = " ${*:2}" ] || fail "the card holds$got, not ${*:2}"
}

# maps NAME SIZE: the daemon's mapping of that file is so large.
maps() {
	local range
	read -r range _ < <(grep -F "$1" "/proc/$(sed -n 's/^worker=//p' "$B/info")/maps")
	[ $((0x${range#*-} - 0x${range%-*})) -eq "$2" ] || fail "$1 is mapped at $range"
}

# Register 0 of pci-testdev selects a test, whose width register 1 then gives. It does not read back.
answers() {
	echo out 1 >port0/direction
	is port1/value 1
	echo 255 >port0/value
	is port1/value 0
}

# disguise FILE TEXT: covers one of the spare card's files.
disguise() {
	echo "$2" >"$T/$1"
	mount --bind "$T/$1" "$SPARE/$1"
}

@test "a card's ports are found by its PCI address, and the card is enabled" {
	rejected 'no PCI card at 0000:00:1f.7' 8255 ioport 'chips = 1' 'pci = 00:1F.7' 'bar = 1'
	rejected 'has no BAR 3' 8255 ioport 'chips = 1' 'pci = 00:10.0' 'bar = 3'
	rejected 'memory, not ports; use bus = mmio' 8255 ioport 'chips = 1' 'pci = 00:10.0' 'bar = 0'
	rejected 'is 1b36:0005, and a pci-7224 is 144a:7224' pci-7224 ioport 'pci = 00:10.0'
	printf '\0' | dd of="$TESTDEV/config" bs=1 seek=4 conv=notrunc status=none
	mount_card 8255 ioport 'chips = 1' 'pci = 00:10.0' 'bar = 1' 'probe = no'
	read -r ports _ < <(tail -n +2 "$TESTDEV/resource")
	has info "^base=$(printf %#x "$ports")$"
	answers
	is "$TESTDEV/enable" 1
}

@test "a known card goes by its name, unless a driver holds it" {
	disguise vendor 0x1307
	disguise device 0x000b
	disguise subsystem_device 0x0000
	read -r ports _ < <(tail -n +2 "$SPARE/resource")
	run -0 "$BOARDFS" chips
	[ "$output" = "0000:00:12.0: Measurement Computing PCI-DIO48H: 48 digital lines
  model = pci-dio48h
  BAR 1: ports at $(printf %#x "$ports")" ]
	is "$SPARE/enable" 0
	rejected 'is 1307:000b, a pci-dio48h, and a pci-dio96h is' pci-dio96h devport 'pci = 00:12.0'

	echo uio_pci_generic >"$SPARE/driver_override"
	echo 0000:00:12.0 >/sys/bus/pci/drivers_probe
	rejected 'the driver uio_pci_generic holds the card' pci-dio48h devport 'pci = 00:12.0'
	echo 0000:00:12.0 >"$SPARE/driver/unbind"
	mount_card pci-dio48h devport 'pci = 00:12.0' 'probe = no'
	answers
	umount "$SPARE"/{vendor,device,subsystem_device}
}

@test "a memory BAR is served with a base and a stride, and only the board's pages are mapped" {
	rejected 'needs 1048577' 8255 mmio 'chips = 2' "device = $SHARED/resource2" 'base = 0xffff9'
	mount_card 8255 mmio 'chips = 2' 'pci = 00:11.0' 'bar = 2' 'base = 0x2ff8' 'stride = 2' \
		'port0/direction = out 0x11' 'port4/direction = out 0x22'
	maps resource2 8192
	bytes_are 0x2ff7 00 11 00 00 00 00 00 8b 00 00 00 22 00 00 00 99 00
	has info '^refused_accesses=0$'

	sed 's/^mount = board/mount = other/' "$T/mountpoints.ini" >"$T/other.ini"
	run -1 "$BOARDFS" mount -f "$T/other.ini"
	[[ $output == *'another board is mounted at 0x2ff8'* ]]
}

@test "any model is served from /dev/mem or a UIO device" {
	rejected "the machine's RAM" pcl-724 mmio 'device = /dev/mem' 'base = 0x2000000'
	rejected 'is not a UIO device' pcl-724 mmio 'device = /dev/zero' 'base = 0'
	read -r start _ < <(tail -n +3 "$SHARED/resource")
	mount_card onyx-mm mmio 'device = /dev/mem' "base = $(printf %#x $((start + 0x4300)))" 'probe = no' \
		'port1/direction = out 0x5a'
	maps /dev/mem 4096
	bytes_are 0x4300 00 5a 00 99
	has jumpers 'base 0x300'

	echo uio_pci_generic >"$TESTDEV/driver_override"
	echo 0000:00:10.0 >/sys/bus/pci/drivers_probe
	mount_card pcl-724 mmio 'device = /dev/uio0' 'base = 0' 'probe = no'
	maps /dev/uio0 4096
	answers
	stop_daemon
	rejected 'has no memory map 1' pcl-724 mmio 'device = /dev/uio0' 'map = 1' 'base = 0'
	echo 0000:00:10.0 >"$TESTDEV/driver/unbind"
}
