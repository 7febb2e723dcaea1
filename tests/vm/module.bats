#!/usr/bin/env bats
# The kernel module: its count of edges, and DMA with a floppy controller on channel 1.
# shellcheck disable=SC2016 # the guest expands its own scripts

load helper

DISK=$BATS_FILE_TMPDIR/disk

# For the guest. QEMU lets the 8237's masks be read at port 9.
FUNCTIONS='
	paused() { await grep -q "^State:.T" /proc/$1/status; }
	channel() {
		if [ $((0x$(peek 9) & 2)) = 0 ]; then printf running; else printf masked; fi
		if grep -q "1: boardfs-dma1" /proc/dma; then echo " held"; else echo " free"; fi
	}
	modprobe boardfs_irq dmas=1,2
'

setup_file() {
	# No two sectors are alike.
	seq 300000 | head -c 1440K >"$DISK"
	# The machine's own controller stays on channel 2, for the kernel's driver.
	DEVICES+=(-device 'isa-fdc,id=second,iobase=0x370,dma=1' -device 'floppy,bus=second.0,drive=disk'
		-drive "if=none,id=disk,format=raw,readonly=on,file=$DISK" -pidfile "$BATS_FILE_TMPDIR/qemu")
	# A Diamond-MM that has always just converted code 1776 on ain0, and has no DMA.
	fixed_port 0x280 0x00
	fixed_port 0x281 0x6f
	fixed_port 0x288 0x70
	# Handlers run in threads unless they refuse to, as under PREEMPT_RT.
	boot threadirqs
}

# lent SCRIPT LINE...: as prints, with the module loaded for DMA.
lent() {
	prints "$FUNCTIONS $1" "${@:2}"
}

@test "every edge is counted while no interrupt thread can run" {
	prints 'modprobe boardfs_irq irqs=7; edges 7 100; cat /sys/class/uio/uio0/event' 100
}

@test "a whole disk arrives through the ring, after root is given up" {
	lent 'dma 1 drop disk | md5sum' "$(md5sum <"$DISK")"
}

@test "the position and the ring outlast a stop, and a start clears both" {
	lent 'dma 1 start=1 position read=63 position stop position start=1 position
		dma 1 start=1 read=63 stop ring | md5sum
		dma 1 start=1 read=63 stop start=1 ring | md5sum' 0 64512 64512 0 \
		"$({ head -c 63K "$DISK" && head -c 1K /dev/zero; } | md5sum)" \
		"$(head -c 64K /dev/zero | md5sum)"
}

@test "the channel is programmed to write single bytes and to reload itself" {
	lent 'dma 1 start=1'
	tail -c "+$(($(cat "$BATS_TEST_TMPDIR/mark") + 1))" "$TRACE" |
		grep -q 'ops_write .* addr 0xb value 0x55 '
}

# QEMU starts each read at the ring's beginning, so a shorter one looks like a wrap. The sleeps are
# on the guest's clock, as the module's timer is.
@test "wraps are counted while user space does not look" {
	lent 'dma 1 start=1 read=63 pause read=40 pause read=18 position &
		for turn in 1 2; do paused $!; usleep 300000; kill -CONT $!; done
		wait $!' $((2 * 65536 + 18 * 1024))
}

@test "the channel is held only from a start to its stop" {
	lent 'dma 1 pause start=1 pause stop pause &
		for turn in 1 2 3; do paused $!; channel; kill -CONT $!; done
		wait $!' 'masked free' 'running held' 'masked free'
}

@test "kill -9 stops the transfer, and the next process can have the channel" {
	lent 'dma 1 start=1 pause & paused $!; channel
		kill -9 $!; wait $! 2>/dev/null || true; channel
		dma 1 start=1 read=18 position' 'running held' 'masked free' 18432
}

@test "the transfer runs until the last descriptor closes, and no longer" {
	lent 'child=$(dma 1 start=1 share); channel
		kill -9 $child; await sh -c "! grep -q boardfs /proc/dma"; channel
		child=$(dma 1 start=1 fork); await sh -c "! grep -q boardfs /proc/dma"; channel
		kill $child' 'running held' 'masked free' 'masked free'
}

@test "a second user is refused, and so is unloading, and the first is not disturbed" {
	lent 'dma 1 start=1 read=18 pause position & paused $!
		dma 1 start=1 || true
		rmmod boardfs_irq 2>/dev/null || channel
		kill -CONT $!; wait $!' \
		'dma: DMA 1 is in use by another board or process' 'running held' 18432
}

@test "a channel that a kernel driver has is refused, until the driver lets go" {
	lent 'modprobe floppy; dma 2 start=1 || grep " 2:" /proc/dma
		rmmod floppy; dma 2 start=1 position' \
		'dma: DMA 2 belongs to a kernel driver; see /proc/dma' ' 2: floppy' 0
}

@test "a bad rate and a second start are refused" {
	lent 'dma 1 start=0 || dma 1 start=500001 || dma 1 start=500000 start=1 || channel' \
		'dma: DMA takes 1 to 500000 bytes a second, not 0' \
		'dma: DMA takes 1 to 500000 bytes a second, not 500001' \
		'dma: DMA 1 is running already' 'masked free'
}

@test "a suspend stops the transfer and loses the position, until the next start" {
	lent 'echo 0 >/sys/module/suspend/parameters/pm_test_delay; echo freezer >/sys/power/pm_test
		for steps in position "stop start=1 read=18 position"; do
			dma 1 start=1 pause $steps & paused $!
			echo freeze >/sys/power/state; channel
			kill -CONT $!; wait $! || true
		done' \
		'masked free' 'dma: DMA 1 lost its position while the machine stalled or slept' \
		'masked free' 18432
}

@test "a machine that stalls for a lap of the ring loses the position" {
	qemu=$(cat "$BATS_FILE_TMPDIR/qemu")
	lent '(dma 1 start=500000 pause position || true; echo end) >said 2>&1 &
		await pidof dma >pid; paused $(cat pid)'
	kill -STOP "$qemu"
	sleep 0.2
	kill -CONT "$qemu"
	prints 'kill -CONT $(cat pid); await grep -q end said; cat said' \
		'dma: DMA 1 lost its position while the machine stalled or slept' end
}

@test "a channel that is not lent is explained" {
	prints 'dma 1 || modprobe boardfs_irq irqs=7; dma 1 || true' \
		"dma: no device for DMA 1; load the module with 'modprobe boardfs_irq dmas=1'" \
		'dma: no device for DMA 1; unload boardfs_irq and load it again with 1 added to dmas='
}

diamond_with_dma() {
	configure b '[boardfs]' 'user = boardfs' \
		"$(board b diamond-mm ioport 0x280 'probe = no' 'dma = 1' 'adc/rate = 20')"
}

@test "without the module, boardfs polls and says why" {
	diamond_with_dma
	prints 'boardfs mount b.ini 2>/dev/null; grep -E "^(capture|dma)" b/info
		grep -m1 -o ",2.16" b/adc/stream' capture=polled \
		"dma_error=no device for DMA 1; load the module with 'modprobe boardfs_irq dmas=1'" ,2.16
}

@test "where no byte arrives, boardfs tries the channel after giving up root, and then polls" {
	diamond_with_dma
	lent 'boardfs mount b.ini 2>/dev/null'
	mark
	prints "${FUNCTIONS%modprobe*}"' grep -m1 -o ",2.16" b/adc/stream; channel
		grep -E "^(capture|dma)" b/info' ,2.16 'masked free' capture=polled \
		'dma_error=no byte arrives on DMA 1; check the jumper, and that this chipset has ISA DMA'
	contains "$(accesses write)" '289=04 282=ff 280=00 288=00 289=80'
}

@test "interrupts and DMA load together, and only root can open a channel" {
	prints 'modprobe boardfs_irq irqs=7 dmas=3; cat /sys/class/uio/*/name
		stat -c "%n %a %u" /dev/boardfs*' boardfs-irq7 '/dev/boardfs-dma3 600 0'
}

@test "the module refuses bad channels, and leaves nothing behind" {
	module_refuses 'irqs=7 dmas=1,4' 'DMA 4 is not on the 8-bit ISA bus'
	module_refuses dmas=0 'DMA 0 is not on the 8-bit ISA bus'
	module_refuses dmas=3,3 'DMA 3 is named twice'
	prints 'ls /dev /sys/devices | grep boardfs || true'
}
