#!/usr/bin/env bats
# The folder beneath a mount, and finding a daemon by its mount points.
# shellcheck disable=SC2016,SC2030,SC2031,SC2154

load helper
load keeper

SECOND=('[second]' 'mount = second' 'model = onyx-mm' 'bus = sim')

teardown() {
	cd "$T" || return
	[ -z "$DAEMON" ] || stop_daemon
	chattr -i board second 2>/dev/null || true
	common_teardown
}

is_mounted() { grep -q " $1 " /proc/mounts; }

# The daemon lists what it protects in /var/lib/boardfs, so this one gets a /var/lib of its own.
@test "after mount --protect, root cannot write beneath a stopped or a dead mount" {
	need_root
	board_ini dio4806
	unshare -m bash -ec 'mount -t tmpfs tmpfs /var/lib; mkdir /var/lib/boardfs
		"$BOARDFS" mount --protect mountpoints.ini
		trap "\"$BOARDFS\" unmount mountpoints.ini" EXIT
		echo 5s >board/watchdog
		printf "%s\n" "$@" >>mountpoints.ini
		"$BOARDFS" reload board
		cp /var/lib/boardfs/protected .' - "${SECOND[@]}" 3>&-
	[ "$(<protected)" = "$B"$'\n'"$T/second" ]
	fails_with EPERM put "$B/watchdog" 5s
	fails_with EPERM put second/watchdog 5s
	start_daemon
	kill_daemon
	fusermount3 -u "$B"
	fails_with EPERM put "$B/watchdog" 5s
}

@test "without --protect, or after a refused mount, a mount point can be deleted" {
	mount_board dio4806
	stop_daemon
	rmdir "$B"
	mkdir "$B"
	touch file
	append '[second]' 'mount = file/x' 'model = dio4806' 'bus = sim'
	run -1 "$BOARDFS" mount --protect mountpoints.ini
	rmdir "$B"
}

@test "where the flag cannot be set, the log says so and the mount goes on" {
	need_root
	board_ini dio4806
	run -0 setpriv --bounding-set -linux_immutable --inh-caps -linux_immutable "$BOARDFS" mount --protect mountpoints.ini 3>&-
	[[ $output == *"cannot make $B immutable: Operation not permitted"* ]]
	is "$B/health" ok
}

@test "a mount warns of the files that it hides" {
	mkdir "$B"
	echo 5s >"$B/watchdog"
	mount_board dio4806
	has "$T/log" "the mount hides 1 file in $B;"
}

@test "after mount = is edited, the file still leads to its daemon" {
	mount_board dio4806
	cd "$T"
	edit 's/mount = board/mount = moved/'
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *"this file is in use by process $DAEMON "* ]]
	[ ! -e moved ]
	"$BOARDFS" unmount mountpoints.ini
	is_gone "$DAEMON"
	run ! is_mounted "$B"
}

@test "reload and unmount take a mount point" {
	mount_board dio4806
	append "${SECOND[@]}"
	"$BOARDFS" reload .
	is "$T/second/health" ok
	cd "$T"
	run -1 "$BOARDFS" unmount state
	[[ $output == *'no board is mounted there'* ]]
	"$BOARDFS" unmount second/
	is_gone "$DAEMON"
	run ! is_mounted "$B"
}

@test "unmount clears a dead mount that it is given" {
	mount_board dio4806
	kill_daemon
	run -1 "$BOARDFS" reload "$B"
	"$BOARDFS" unmount "$B"
	run ! is_mounted "$B"
}

listed() { "$BOARDFS" list | grep -F "$T/" | tr -s ' '; }

@test "list shows each board with its health, its keeper and its file" {
	mount_board dio4806 "${SECOND[@]}"
	echo unplugged >"$T/second/sim/fault"
	[ "$("$BOARDFS" list | head -n1 | xargs)" = 'MOUNT BOARD HEALTH KEEPER FILE' ]
	[ "$(listed)" = "$B board ok $DAEMON $T/mountpoints.ini
$T/second second missing $DAEMON $T/mountpoints.ini" ]
	kill_daemon
	[ "$(listed)" = "$B - dead - -
$T/second - dead - -" ]
}

@test "a refused mount --protect lists no folder, and one that hides a file warns of it" {
	need_root
	board_ini dio4806 '[second]' 'mount = file/x' 'model = dio4806' 'bus = sim'
	mkdir board
	touch file board/watchdog
	run -0 unshare -m bash -ec 'mount -t tmpfs tmpfs /var/lib; mkdir /var/lib/boardfs
		"$BOARDFS" mount --protect mountpoints.ini && exit 1
		[ ! -s /var/lib/boardfs/protected ]
		rm file
		"$BOARDFS" mount --protect mountpoints.ini
		"$BOARDFS" unmount mountpoints.ini
		chattr -i file/x' 3>&-
	[[ $output == *"--protect does not keep scripts from writing to the files that are in $B"* ]]
}

@test "the file leads to its daemon although mount = is edited and state_dir is deleted or edited" {
	for loss in deleted edited; do
		mount_board dio4806
		cd "$T"
		edit 's/mount = board/mount = moved/'
		if [ $loss = deleted ]; then rm -r state; else edit 's/= state/= elsewhere/'; fi
		run -1 "$BOARDFS" mount mountpoints.ini
		[[ $output == *"this file is in use by process $DAEMON"* ]]
		[ ! -e moved ]
		"$BOARDFS" unmount mountpoints.ini
		is_gone "$DAEMON"
		wait "$DAEMON"
		DAEMON=
	done
}

orphan_two() {
	mount_board dio4806 'port1/direction = out 0' "${SECOND[@]}"
	echo bit0 1h >port1/pulse
	kill_keeper
	wait_for has log 'the keeper has gone'
}

@test "unmount finds an orphan and its dead mounts by an edited file, or by one mount point" {
	for how in file deleted mount; do
		echo $how
		orphan_two
		edit 's/^mount = .*/&2/'
		[ $how != deleted ] || rm -r state
		if [ $how = mount ]; then "$BOARDFS" unmount board; else "$BOARDFS" unmount mountpoints.ini; fi
		is_gone "$orphan"
		run ! grep "$T" /proc/mounts
	done
}

@test "unmount clears the dead mounts of an edited file" {
	mount_board dio4806
	kill_daemon
	edit 's/mount = board/mount = moved/'
	"$BOARDFS" unmount mountpoints.ini
	run ! is_mounted "$B"
}

@test "no mount starts beside an orphan whose saved state has been deleted" {
	orphan_two
	rm -r state
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == *"process $orphan still guards these boards"* ]]
	[ ! -e state ]
	"$BOARDFS" unmount mountpoints.ini
	is_gone "$orphan"
	start_daemon
}
