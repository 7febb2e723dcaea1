#!/usr/bin/env bats
# dpkg with the real packages, while Debian's systemd runs the service.
# shellcheck disable=SC2016 # the guest expands its own scripts

load helper

RESTARTED='boardfs 0.1.0 cannot hand over, so the service is restarted.'

setup_file() {
	boot_debian
}

setup() {
	guest 'clean_up; rm -f /usr/local/bin/boardfs'
}

# serve new|latest|released [LINE...]: starts that package's service, with the simulated board.
serve() {
	local more=("${@:2}")

	# dpkg is slow under emulation, so a package that an earlier test has left is kept.
	guest "if ! dpkg -s boardfs 2>&1 | grep -qx 'Status: install ok installed' ||
			[ \$(dpkg-query -W -f '\${Version}' boardfs) != \$(dpkg-deb -f /root/$1.deb Version) ]; then
			dpkg --purge boardfs; install_package $1
		fi
		write_config ${more[*]@Q}; systemctl restart boardfs; cp \$CONFIG /tmp/mine.ini"
}

# Keeper and worker run the installed file, not one that dpkg has replaced.
runs_new_program() {
	prints 'cmp $CONFIG /tmp/mine.ini; ls /etc/boardfs; info version
		readlink /proc/$(property MainPID)/exe /proc/$(worker_of $B)/exe' mountpoints.ini \
		"version=$(dpkg-deb -f "$DEBS"/boardfs_*.deb Version)" /usr/bin/boardfs /usr/bin/boardfs
}

@test "an upgrade from 0.1.0 restarts the service, keeps the configuration and moves no pin" {
	serve released
	# What `make install` leaves comes first in dpkg's PATH, and must not mislead it.
	guest 'dpkg-deb --fsys-tarfile /root/new.deb | tar -C /usr/local -x --strip=2 ./usr/bin/boardfs'
	prints 'info version; echo 5 >$B/port1/value; changes=$(pin_changes)
		follow $B 2>/dev/null
		install_package new; level; expect "pin changes" $changes $(pin_changes)
		property ActiveState NRestarts; info start priority memory_locked oom_protected; remains' \
		version=0.1.0 "$RESTARTED" 5 'active 0' \
		'start=adopted priority=20 memory_locked=yes oom_protected=yes' \
		boardfs boardfs-helper boardfs-worker /mnt/trial
	runs_new_program
	prints 'begin_work; systemctl reload boardfs; work_goes_on'
}

@test "with on_exit = safe, an upgrade from 0.1.0 leaves the outputs safe" {
	serve released 'on_exit = safe'
	prints 'echo 5 >$B/port1/value; install_package new; info start; level' \
		"$RESTARTED" start=adopted 128
	runs_new_program
}

@test "an upgrade from 0.2.0 reloads under open files, and holds the outputs and a pulse" {
	serve latest 'on_exit = safe' 'port2/direction = out 0'
	prints 'info version; echo bit0 1h >$B/port2/pulse; begin_work; install_package new; work_goes_on
		info restarts; cat $B/sim/port2/value' version=0.2.0 restarts=1 1
	runs_new_program
}

@test "the package over itself reloads under open files, and on_exit does not apply" {
	serve new 'on_exit = safe'
	prints 'begin_work; install_package new; work_goes_on; info restarts' restarts=1
	runs_new_program
}

@test "with a wrong file an upgrade succeeds and warns, and the boards are served as before" {
	serve new 'on_exit = safe'
	run -0 guest 'begin_work; echo "colour = red" >>$CONFIG; install_package new; work_goes_on
		info restarts; dpkg-query -W -f "\${Status}\n" boardfs'
	contains "$output" "boardfs runs on as it was; see 'journalctl -u boardfs'."
	same "${lines[*]: -2}" 'restarts=0 install ok installed'
}

@test "as shipped, the service is enabled but skipped, and does not fail" {
	prints 'dpkg --purge boardfs >/dev/null 2>&1; install_package new
		property UnitFileState ActiveState; systemctl is-system-running' 'enabled inactive' running
}

@test "a removal stops the service, and installing again starts it" {
	serve new 'on_exit = safe'
	prints 'echo 5 >$B/port1/value; dpkg --remove boardfs >/dev/null; remains
		install_package new; info start; level' start=adopted 128
}

@test "a purge makes the mount points ordinary folders again" {
	serve new
	prints 'dpkg --remove boardfs >/dev/null; rmdir $B 2>/dev/null || echo immutable
		dpkg --purge boardfs >/dev/null 2>&1; rmdir $B; [ ! -e /var/lib/boardfs ]' immutable
}
