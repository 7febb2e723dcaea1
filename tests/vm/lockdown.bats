#!/usr/bin/env bats
# A kernel in lockdown, as under Secure Boot.

load helper

setup_file() {
	boot lockdown=integrity
}

@test "lockdown is named as the reason why ioperm fails" {
	configure b "$(board b onyx-mm ioport 0x300 'probe = no')"
	refused 'boardfs mount b.ini' 'kernel lockdown forbids ioperm, even to root'
}

@test "lockdown is named as the reason why /dev/port does not open" {
	configure b "$(board b onyx-mm devport 0x300 'probe = no')"
	refused 'boardfs mount b.ini' 'kernel lockdown forbids /dev/port, even to root'
}

@test "the simulator needs no ports" {
	mount_board b onyx-mm sim 0x300
	prints 'echo 0x5a >b/sim/port0/value; cat b/port0/value' 90
}
