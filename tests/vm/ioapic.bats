#!/usr/bin/env bats
# Interrupts through the I/O APIC of a newer PC.

load helper

setup_file() {
	boot
}

@test "an interrupt reaches a blocked cat through an I/O APIC" {
	configure b "$(board b onyx-mm ioport 0x300 'probe = no' 'irq2 = 7' 'irq/enable = ext')"
	prints 'modprobe boardfs_irq irqs=7; boardfs mount b.ini; follow b; raise_irq 7; events b 1' \
		'source=ext via=irq certain=no'
	guest 'grep "IO-APIC.*edge.*boardfs-irq7" /proc/interrupts'
}

@test "a line that the firmware has given to PCI is refused, since it would hang the machine" {
	module_refuses irqs=7,5 'IRQ 5 is level-triggered'
}
