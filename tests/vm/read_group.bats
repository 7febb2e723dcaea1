#!/usr/bin/env bats
# read_group and irq/history on Debian's kernel, whose handling of ACLs differs from newer ones.
# shellcheck disable=SC2016 # the guest expands its own scripts

load helper

setup_file() {
	boot
}

# BusyBox's shell would take its own setpriv.
OPERATOR='/bin/setpriv --reuid 1001 --regid 1001 --groups 2002'
ENGINEER='/bin/setpriv --reuid 1002 --regid 1002 --groups 2001,2002'

# tank KEY...
tank() {
	configure b '[boardfs]' 'user = boardfs' "$(board b dio4806 sim 0x300 'group = 2001' "$@")" \
		'[b.lines.pump]' 'line = port0/bit3' 'initial = off' 'edge = both' \
		'[b.lines.secret]' 'line = port1/bit0' 'mode = 0640'
}

denied() {
	run ! guest "$1"
	contains "$output" 'Permission denied'
}

@test "the read group reads, but neither writes nor takes events" {
	tank 'read_group = 2002'
	guest "boardfs mount b.ini; $ENGINEER sh -c 'echo on >b/lines/pump'"
	prints "$OPERATOR cat b/lines/pump; $OPERATOR grep secret b/status" 1 lines/secret=denied
	prints "$OPERATOR cat b/irq/history | cut -d' ' -f3-" source=start 'source=pump value=1 uid=1002'
	denied "$OPERATOR sh -c 'echo off >b/lines/pump'"
	denied "$OPERATOR cat b/irq/events"
	denied "$OPERATOR cat b/lines/secret"
	prints "$ENGINEER head -n1 b/irq/events | cut -d' ' -f1" seq=1
}

@test "the kernel forgets a group that a reload removes, and a new worker keeps the group" {
	tank 'read_group = 2002'
	prints "boardfs mount b.ini; $OPERATOR cat b/model" dio4806
	prints 'kill -9 $(worker_of b); '"$OPERATOR cat b/lines/pump" 0
	tank
	guest 'boardfs reload b.ini'
	denied "$OPERATOR cat b/model"
	tank 'read_group = 2002'
	prints "boardfs reload b.ini; $OPERATOR cat b/model" dio4806
}
