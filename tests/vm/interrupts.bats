#!/usr/bin/env bats
# Interrupts from the line to irq/events, through the 8259s of an old PC.
# shellcheck disable=SC2016 # the guest expands its own scripts

load helper

setup_file() {
	# The latches of two DM5806s: the test writes 1 to set one, and the driver's 0 clears it.
	scratch_port 0x215
	scratch_port 0x225
	boot 'noapic acpi=off'
}

onyx() {
	board "$1" onyx-mm "$2" "$3" 'probe = no' 'irq/enable = ext' "${@:4}"
}

dm5806() {
	board "$1" dm5806 ioport "$2" 'probe = no' 'irq/enable = ext' "${@:3}"
}

blocked_reader() {
	configure b '[boardfs]' 'user = boardfs' "$(onyx b "$1" 0x300 'irq = 5')"
	mark
	prints 'modprobe boardfs_irq irqs=5,7; boardfs mount b.ini; grep -E "^(irq2|interr)" b/info' \
		irq2=5 interrupts=irq
	contains "$(accesses write)" 30e=04
	mark
	prints 'follow b; raise_irq 7; raise_irq 5; events b 1' 'source=ext via=irq'
	prints 'raise_irq 5; events b 2' 'source=ext via=irq' 'source=ext via=irq'
	same "$(accesses read)$(accesses write)" ''
}

@test "an interrupt reaches a blocked cat, with no port polled and no privilege kept" {
	on_both_buses blocked_reader
}

@test "edges that come too fast are counted, and those from before the mount are not" {
	configure b "$(onyx b ioport 0x300 'irq2 = 5')"
	prints 'modprobe boardfs_irq irqs=5; raise_irq 5; raise_irq 5; boardfs mount b.ini; follow b
		pid=$(worker_of b); pause $pid; raise_irq 5; raise_irq 5; raise_irq 5; kill -CONT $pid
		events b 1' 'source=ext via=irq missed=2'
}

@test "each of an ONYX-MM's lines has its own source" {
	configure b "$(board b onyx-mm ioport 0x300 'probe = no' 'irq0 = 5' 'irq2 = 7' \
		'counter0/mode = 2' 'counter0/count = 1000' 'irq/enable = ext counter0')"
	prints 'modprobe boardfs_irq irqs=5,7; boardfs mount b.ini; follow b
		raise_irq 5; await has_events b 1; raise_irq 7; events b 2 | cut -d" " -f1,2' \
		'source=counter0 via=irq' 'source=ext via=irq'
}

@test "a latch is read and cleared on the interrupt, and otherwise looked at 4 times a second" {
	configure a "$(dm5806 a 0x210 'irq = 5')"
	prints 'modprobe boardfs_irq irqs=5; boardfs mount a.ini; follow a
		pid=$(worker_of a); pause $pid; poke 0x215 1; raise_irq 5; kill -CONT $pid
		events a 1; peek 0x215' 'source=ext via=irq status=0x01' 00
	start=$SECONDS
	mark
	guest 'sleep 2'
	[ "$(accesses read | wc -w)" -le $((4 * (SECONDS - start + 2))) ]
}

@test "the safety poll finds a latch whose edge was lost" {
	configure a "$(dm5806 a 0x210 'irq = 5')"
	prints 'modprobe boardfs_irq irqs=5; boardfs mount a.ini; follow a
		poke 0x215 1; events a 1; peek 0x215' 'source=ext via=latch status=0x01' 00
}

@test "one edge on a shared line services both boards" {
	configure both "$(dm5806 a 0x210 'irq = 5')" "$(dm5806 b 0x220 'irq = 5')"
	prints 'modprobe boardfs_irq irqs=5; boardfs mount both.ini; follow a; follow b
		pid=$(worker_of a); pause $pid; poke 0x215 1; poke 0x225 1; raise_irq 5; kill -CONT $pid
		events a 1; events b 1; peek 0x215; peek 0x225' \
		'source=ext via=irq status=0x01' 'source=ext via=irq status=0x01' 00 00
}

@test "an ONYX-MM on a shared line says that it is not certain, until it is alone" {
	configure both "$(dm5806 a 0x210 'irq = 5')" "$(onyx b devport 0x300 'irq2 = 5')"
	prints 'modprobe boardfs_irq irqs=5; boardfs mount both.ini; follow a; follow b
		pid=$(worker_of a); pause $pid; poke 0x215 1; raise_irq 5; kill -CONT $pid
		events a 1; events b 1' 'source=ext via=irq status=0x01' 'source=ext via=irq certain=no'
	prints 'kill $(cat a.reader); await umount a 2>/dev/null
		await sh -c "! grep -q ports-0x210 /proc/$(worker_of b)/maps"
		raise_irq 5; events b 2' 'source=ext via=irq certain=no' 'source=ext via=irq'
}

@test "IRQ 2 is IRQ 9" {
	configure both "$(board a 104-dio-48s ioport 0x240 'probe = no' 'irq = 9')" \
		"$(onyx b ioport 0x300 'irq2 = 2')"
	prints 'modprobe boardfs_irq irqs=2; cat /sys/class/uio/*/name; boardfs mount both.ini
		follow b; raise_irq 9; events b 1' boardfs-irq9 'source=ext via=irq certain=no'
}

@test "a second process on the same line is refused" {
	configure a "$(dm5806 a 0x210 'irq = 5')"
	configure b "$(onyx b ioport 0x300 'irq2 = 5')"
	pid=$(guest 'modprobe boardfs_irq irqs=5; boardfs mount a.ini; worker_of a')
	refused 'boardfs mount b.ini' "IRQ 5 is in use by process $pid"
}

@test "interrupts go on after kill -9" {
	configure b "$(onyx b ioport 0x300 'irq2 = 5')"
	prints 'modprobe boardfs_irq irqs=5; boardfs mount b.ini; kill -9 $(daemon_of b)
		boardfs mount b.ini; follow b; raise_irq 5; events b 1' 'source=ext via=irq'
}

@test "without the module a latch is polled, and the log and info say so" {
	configure a "$(dm5806 a 0x210 'irq = 5')"
	run -0 guest 'boardfs mount a.ini'
	contains "$output" "load the module with 'modprobe boardfs_irq irqs=5'; polling instead"
	prints 'grep -E "^(irq|interrupts)=" a/info' 'irq=5 (no UIO device, so polled)' interrupts=polled
	prints 'follow a; poke 0x215 1; events a 1' 'source=ext via=latch status=0x01'
}

@test "a module that lacks the line is said to need loading again" {
	configure a "$(dm5806 a 0x210 'irq = 5')"
	run -0 guest 'modprobe boardfs_irq irqs=7; boardfs mount a.ini'
	contains "$output" 'load it again with 5 added to irqs=; polling instead'
}

@test "without the module, a source that cannot be polled is refused" {
	configure b "$(onyx b ioport 0x300 'irq2 = 5')"
	run -1 guest 'boardfs mount b.ini'
	contains "$output" 'ext cannot be polled'
}

@test "the module cannot be unloaded while a line is in use" {
	configure b "$(onyx b ioport 0x300 'irq2 = 5')"
	guest 'modprobe boardfs_irq irqs=5; boardfs mount b.ini'
	run -1 guest 'rmmod boardfs_irq'
	prints 'follow b; raise_irq 5; events b 1' 'source=ext via=irq'
}

@test "the module refuses bad lists, and leaves nothing behind" {
	module_refuses '' 'name the interrupts to expose'
	module_refuses irqs=5,8 'IRQ 8 is not on the ISA bus'
	module_refuses irqs=4294967295 'is not on the ISA bus'
	module_refuses irqs=2,9 'IRQ 9 is named twice'
	module_refuses irqs=5,3 'cannot have IRQ 3'
	module_refuses irqs=5,10 'IRQ 10 is level-triggered'
}
