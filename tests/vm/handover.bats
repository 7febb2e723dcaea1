#!/usr/bin/env bats
# New workers on real ports and a real interrupt line, after root has been given up.
# shellcheck disable=SC2016 # the guest expands its own scripts

load helper

setup_file() {
	boot 'noapic acpi=off'
}

mount_onyx() {
	configure b '[boardfs]' 'user = boardfs' "$(board b onyx-mm "$1" 0x300 'probe = no' 'irq2 = 5' \
		'irq/enable = ext' 'port1/direction = out 0' 'port1/safe = 0x80' 'on_exit = safe')"
	guest 'modprobe boardfs_irq irqs=5; boardfs mount b.ini'
}

# The levels that port1 has had since the mark. A write that a kill cut short is sent again.
levels() {
	accesses write | tr ' ' '\n' | sed -n 's/^301=//p' | uniq
}

toggles_once() {
	mount_onyx "$1"
	mark
	run -0 guest 'keeper=$(daemon_of b); follow b
		(exec 5>b/port1/toggle; n=0
			until [ -e enough ]; do echo 1 >&5; n=$((n + 1)); done; echo $n >toggles) &
		writer=$!
		for turn in $(seq 12); do
			raise_irq 5
			await has_events b $turn
			if [ $((turn % 4)) = 0 ]; then boardfs reload b.ini; else kill -9 $(worker_of b); fi
		done
		touch enough; wait $writer; cat toggles'
	same "$(levels | grep -c '^0[01]$')" "$output"
	same "$(levels | wc -l)" "$output"
	same "$(accesses write | grep -c '30[37]=')" 0
	prints 'cut -d" " -f1 b.events | xargs' "$(seq -f 'seq=%g' 12 | xargs)"
	prints 'grep -E "^(Uid|CapPrm)" /proc/$(worker_of b)/status | xargs; grep restarts= b/info' \
		'Uid: 100 100 100 100 CapPrm: 0000000000000000' restarts=12
}

@test "kills and reloads under a toggling writer move each pin once, and no mode word is sent" {
	on_both_buses toggles_once
}

@test "edges that come while there is no worker are counted" {
	mount_onyx ioport
	prints 'keeper=$(daemon_of b); worker=$(worker_of b); follow b
		kill -STOP $keeper; kill -9 $worker; await grep -q "^State:.Z" /proc/$worker/status
		raise_irq 5; raise_irq 5; raise_irq 5; kill -CONT $keeper
		events b 1' 'source=ext via=irq missed=2'
}

# The emulated processor is slow, so a good share of the kills fall inside a service.
@test "no edge is lost or repeated, however soon after it the worker is killed" {
	mount_onyx ioport
	prints 'follow b
		for turn in $(seq 20); do
			worker=$(worker_of b)
			raise_irq 5; kill -9 $worker
			await has_events b $turn
		done
		grep -E "^(ext|missed)=" b/irq/counts' ext=20 missed=0
}

@test "a pulse ends although its worker is stopped, or its keeper is killed" {
	mount_onyx ioport
	mark
	guest 'worker=$(worker_of b); echo bit0 1s >b/port1/pulse; kill -STOP $worker
		await test ! -e /proc/$worker; cat b/model'
	same "$(levels | xargs)" '01 00'
	mark
	guest 'keeper=$(daemon_of b); worker=$(worker_of b); echo bit0 1s >b/port1/pulse
		kill -9 $keeper; await test ! -e /proc/$worker/fd/0'
	same "$(levels | xargs)" '01 00'
}

@test "a worker that has given up root has real-time priority, locked memory and OOM protection" {
	configure b '[boardfs]' 'user = boardfs' "$(board b dm5806 ioport 0x300 'probe = no')"
	prints 'boardfs mount b.ini; boardfs reload b.ini; grep -E "^(priority|memory_locked|oom_protected)=" b/info
		cd /proc/$(sed -n s/^worker=//p b/info); cut -d" " -f40 stat; cat oom_score_adj; grep -c "^VmLck:.*[1-9]" status' \
		priority=20 memory_locked=yes oom_protected=yes 20 -1000 1
}
