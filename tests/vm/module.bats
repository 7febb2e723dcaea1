#!/usr/bin/env bats
# The kernel module by itself.

load helper

setup_file() {
	# Handlers run in threads unless they refuse to, as under PREEMPT_RT.
	boot threadirqs
}

@test "every edge is counted while no interrupt thread can run" {
	prints 'modprobe boardfs_irq irqs=7; edges 7 100; cat /sys/class/uio/uio0/event' 100
}
