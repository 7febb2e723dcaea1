#!/usr/bin/env bats
# The package's service under Debian's systemd, from a boot to a shutdown.
# shellcheck disable=SC2016 # the guest expands its own scripts

load helper

setup_file() {
	# A Diamond-MM whose converter is always ready, and which has no DMA.
	fixed_port 0x288 0x70
	# Set up as docs/guide/boot.md says, with a unit of the user's own that needs the boards.
	boot_debian '. /library.sh; install_package new
		write_config; add_onyx ioport "irq2 = 5" "irq/enable = ext"
		echo boardfs_irq >/etc/modules-load.d/boardfs.conf
		echo "options boardfs_irq irqs=5" >/etc/modprobe.d/boardfs.conf
		printf "%s\n" [Unit] After=boardfs.service Wants=boardfs.service [Service] Type=oneshot \
			"ExecStart=grep -h -e ^start= -e ^irq2= $B/info /mnt/onyx/info" \
			StandardOutput=file:/root/at-boot [Install] WantedBy=multi-user.target \
			>/etc/systemd/system/mine.service
		systemctl enable mine'
}

setup() {
	guest clean_up
	mark
}

# The last test ends the guest.
teardown_file() {
	kill "$(cat "$BATS_FILE_TMPDIR/pid")" 2>/dev/null || true
}

# start [LINE...]: with the simulated board.
start() {
	guest "write_config ${*@Q}; systemctl start boardfs"
}

@test "at boot it starts after the kernel module, and before a unit that waits for it" {
	prints 'cat /proc/1/comm /root/at-boot' systemd start=cold irq2=5 start=cold
}

@test "it runs in its sandbox, with the priority that it allows, and users outside see the mount" {
	prints 'write_config; systemctl start boardfs
		as_member sh -c "echo 5 >$B/port1/value"; level
		property Type ActiveState; info priority memory_locked oom_protected' \
		5 'notify active' 'priority=20 memory_locked=yes oom_protected=yes'
	prints 'expect keeper "$(daemon_of $B)" "$(property MainPID)"
		for pid in $(daemon_of $B) $(worker_of $B); do
			echo $(ps -o user=,cls=,rtprio=,unit= $pid) $(cat /proc/$pid/oom_score_adj)
			grep -E "^(CapEff|NoNewPrivs|Seccomp):" /proc/$pid/status | xargs
		done' \
		'root FF 21 boardfs.service -1000' 'CapEff: 00000000002203ee NoNewPrivs: 1 Seccomp: 2' \
		'boardfs FF 20 boardfs.service -1000' 'CapEff: 0000000000000000 NoNewPrivs: 1 Seccomp: 2'
	guest 'grep -Eq "^VmLck:\s+[1-9]" /proc/$(worker_of $B)/status'
}

@test "systemctl reload applies the file under an open descriptor, a blocked cat and a high output" {
	start 'on_exit = safe'
	prints 'begin_work
		printf "%s\n" [trial.lines.pump] "line = port1/bit2" >>$CONFIG
		systemctl reload boardfs; cat $B/lines/pump; work_goes_on
		info restarts priority memory_locked oom_protected' \
		1 'restarts=1 priority=20 memory_locked=yes oom_protected=yes'
}

@test "a wrong file makes systemctl reload fail, puts the reason in the journal and changes nothing" {
	start 'on_exit = safe'
	run -0 guest 'begin_work
		printf "%s\n" "port1/value = 0xff" "colour = red" >>$CONFIG
		systemctl reload boardfs 2>/dev/null || echo "status $?"
		work_goes_on; info restarts
		journalctl --sync; journalctl -u boardfs -o cat | grep colour'
	same "${lines[*]:0:2}" 'status 1 restarts=0'
	contains "${lines[2]}" /etc/boardfs/mountpoints.ini:14:
	prints 'write_config; systemctl reload boardfs; info restarts' restarts=1
}

@test "neither scripts nor systemd notice kill -9 of the worker" {
	start 'on_exit = safe'
	prints 'begin_work; worker=$(worker_of $B); kill -9 $worker; await has_other_worker $worker
		work_goes_on; property NRestarts; info restarts priority memory_locked oom_protected' \
		0 'restarts=1 priority=20 memory_locked=yes oom_protected=yes'
}

@test "after kill -9 of the keeper it starts again and adopts the board, and no pin moves" {
	start 'on_exit = safe'
	prints 'echo bit3 1h >$B/port1/pulse; echo 1h >$B/watchdog; changes=$(pin_changes)
		exec 5>$B/port1/toggle; keeper=$(daemon_of $B); kill -9 $keeper
		await serves_without $keeper
		property NRestarts; info start; level; expect "pin changes" $changes $(pin_changes)
		echo 1 2>/dev/null >&5 || echo "the open file is lost"; remains' \
		1 start=adopted 8 'the open file is lost' boardfs boardfs-helper boardfs-worker /mnt/trial
}

@test "while the service is down after such a kill, the worker stays to end a pulse" {
	guest 'mkdir /run/systemd/system/boardfs.service.d
		printf "%s\n" [Service] RestartSec=1h >/run/systemd/system/boardfs.service.d/late.conf
		systemctl daemon-reload
		write_config; add_onyx ioport "port1/direction = out 0" "port1/safe = 0x80" "on_exit = safe"
		systemctl start boardfs'
	mark
	# The watchdog keeps the worker for as long as the test takes.
	prints 'echo 1h >/mnt/onyx/watchdog; keeper=$(daemon_of $B)
		echo bit0 2s >/mnt/onyx/port1/pulse; kill -9 $keeper
		waits() { [ "$(property SubState)" = auto-restart ]; }; await waits
		cat $B/model 2>&1 || true' 'cat: /mnt/trial/model: Transport endpoint is not connected'
	eventually wrote '301=01 301=00'
	# With no main process, systemd has nothing to stop.
	prints 'systemctl stop boardfs; remains' boardfs-helper boardfs-worker /mnt/trial /mnt/onyx
	writes 'boardfs unmount' 301=80
}

@test "systemctl stop applies on_exit and leaves nothing, and a restart adopts the board" {
	start 'on_exit = hold'
	prints 'echo 5 >$B/port1/value; systemctl restart boardfs; info start; level' start=adopted 5
	prints 'write_config "on_exit = safe"; systemctl reload boardfs; begin_work
		systemctl stop boardfs; property ActiveState Result; remains
		systemctl start boardfs; info start; level' 'inactive success' start=adopted 128
}

@test "while the service is stopped, not even root can write to a mount point" {
	start
	prints 'systemctl stop boardfs; sh -c "echo 5s >$B/watchdog" 2>&1 || true; ls -A $B' \
		'sh: 1: cannot create /mnt/trial/watchdog: Operation not permitted'
}

@test "the sandbox admits ports, /dev/port, and an interrupt whose module is loaded later" {
	for bus in ioport devport; do
		prints "clean_up; write_config; add_onyx $bus 'irq2 = 5' 'port1/direction = out 0'"'
			systemctl start boardfs; grep ^irq2= /mnt/onyx/info
			modprobe boardfs_irq irqs=5; systemctl reload boardfs; grep ^irq2= /mnt/onyx/info' \
			'irq2=5 (no UIO device, so polled)' irq2=5
		prints 'echo ext >/mnt/onyx/irq/enable; follow /mnt/onyx; raise_irq 5; events /mnt/onyx 1' \
			'source=ext via=irq'
		writes 'echo 0xa5 >/mnt/onyx/port1/value' 301=a5
	done
}

@test "the sandbox admits a DMA channel that is there when the service starts" {
	prints 'write_config [analog] "mount = /mnt/analog" "model = diamond-mm" "bus = ioport" \
			"base = 0x280" "probe = no" "ain_range = 0-5V" "dma = 1"
		modprobe boardfs_irq dmas=1; systemctl start boardfs; grep -o "^dma_error=[^;]*" /mnt/analog/info' \
		'dma_error=no byte arrives on DMA 1'
}

# As installed, a refused call gives EPERM, which boardfs might pass over in silence.
@test "boardfs makes no system call that the filter refuses" {
	prints 'mkdir /run/systemd/system/boardfs.service.d
		printf "%s\n" [Service] SystemCallErrorNumber= >/run/systemd/system/boardfs.service.d/kill.conf
		systemctl daemon-reload; since=$(date +%s)
		write_config [analog] "mount = /mnt/analog" "model = diamond-mm" "bus = sim" "ain_range = 0-5V"
		add_onyx ioport; systemctl start boardfs
		head -n 3 /mnt/analog/adc/stream >/dev/null
		begin_work; systemctl reload boardfs
		worker=$(worker_of $B); kill -9 $worker; await has_other_worker $worker
		work_goes_on; info restarts
		echo 1h >$B/watchdog; kill -9 $keeper; await serves_without $keeper; property NRestarts
		systemctl stop boardfs; property Result
		journalctl --sync; journalctl --since @$since | grep -E "SECCOMP|type=1326" || true' \
		restarts=2 1 success
}

@test "a shutdown applies on_exit" {
	guest 'write_config; add_onyx ioport "port1/direction = out 5" "port1/safe = 0x80" "on_exit = safe"
		systemctl start boardfs'
	mark
	# No answer would come.
	base64 <<<'systemctl reboot' 1<>"$CHANNEL.in"
	touch "$CHANNEL.dead"
	eventually grep -q 'reboot: Restarting system' "$CONSOLE"
	same "$(accesses write)" 301=80
}
