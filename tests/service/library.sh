# shellcheck shell=dash
# What the scripts can call inside the Debian guest, besides ../vm/guest/library.sh.

CONFIG=/etc/boardfs/mountpoints.ini
B=/mnt/trial

# property NAME...: the service's, on one line.
property() {
	for name; do
		systemctl show --value -p "$name" boardfs
	done | xargs
}

# info KEY...: those lines of the simulated board's info, on one line.
info() {
	grep -E "^($(echo "$@" | tr ' ' '|'))=" $B/info | xargs
}

level() {
	cat $B/sim/port1/value
}

pin_changes() {
	grep -c '^[01]' $B/sim/pins.vcd
}

# as_member COMMAND...: as an ordinary user in the group boardfs.
as_member() {
	setpriv --reuid=1234 --regid=boardfs --clear-groups "$@"
}

# install_package new|latest|released: prints only what is not dpkg's own progress.
install_package() {
	dpkg -i "/root/$1.deb" >/tmp/dpkg.out 2>&1 5>&- || { cat /tmp/dpkg.out && return 1; }
	sed -E '/^(Selecting|\(Reading|Preparing|Unpacking|Setting up|Creat(ing|ed)) /d' /tmp/dpkg.out
}

# write_config [LINE...]: a simulated board, with these lines at its end.
write_config() {
	printf '%s\n' '[boardfs]' 'user = boardfs' '[trial]' "mount = $B" 'model = dio4806' \
		'bus = sim' 'group = boardfs' 'port1/direction = out 0' 'port1/safe = 0x80' \
		'sim/port0/value = 0' 'irq/enable = port0' "$@" >$CONFIG
}

# add_onyx BUS [LINE...]: a board on the guest's ports, where nothing but QEMU's trace listens.
add_onyx() {
	local bus="$1"

	shift
	printf '%s\n' '[onyx]' 'mount = /mnt/onyx' 'model = onyx-mm' "bus = $bus" 'base = 0x300' \
		'probe = no' "$@" >>$CONFIG
}

# Becomes a script in mid-run: port1 at 5, its toggle open as descriptor 5, and cat blocked on the
# events.
begin_work() {
	echo 5 >$B/port1/value
	follow $B 2>/dev/null
	exec 5>$B/port1/toggle
	keeper=$(property MainPID)
	changes=$(pin_changes)
}

# Fails, and says why, if that script could notice anything.
work_goes_on() {
	expect 'state and main process' "active $keeper" "$(property ActiveState MainPID)"
	expect 'keeper' "$keeper" "$(daemon_of $B)"
	expect 'level and pin changes' "5 $changes" "$(level) $(pin_changes)"
	echo 2 >&5
	expect 'level after a toggle' 7 "$(level)"
	echo 1 >$B/sim/port0/bit0
	expect 'event' source=port0 "$(events $B 1 | cut -d' ' -f1)"
}

# expect WHAT WANTED GOT
expect() {
	[ "$2" = "$3" ] || { echo "$1: expected '$2', got '$3'" && return 1; }
}

has_other_worker() {
	[ "$(worker_of $B)" != "$1" ]
}

serves_without() {
	[ "$(property MainPID)" != "$1" ] && [ "$(property ActiveState)" = active ]
}

# Prints the processes and mounts that boardfs has.
remains() {
	ps -e -o stat=,comm= | awk '$1 !~ /^Z/ && $2 ~ /^boardfs/ { print $2 }' | sort
	awk '$3 == "fuse.boardfs" { print $2 }' /proc/mounts
}

# Stops boardfs, and forgets its boards and how often it was started.
clean_up() {
	systemctl stop boardfs 2>/dev/null || true
	[ -z "$(remains)" ] || boardfs unmount
	systemctl reset-failed
	rm -rf /run/boardfs /tmp/*
	if [ -d /run/systemd/system/boardfs.service.d ]; then
		rm -r /run/systemd/system/boardfs.service.d
		systemctl daemon-reload
	fi
	if [ -d /sys/module/boardfs_irq ]; then
		rmmod boardfs_irq uio
	fi
}
