#!/usr/bin/env bats
# What boardfs refuses to do with real ports, and how it says so.
# shellcheck disable=SC2016 # the guest expands its own scripts
# shellcheck disable=SC2030,SC2031 # each function reads the output of its own run

load helper

setup_file() {
	boot
}

claimed() {
	configure b "$(board b onyx-mm "$1" 0x3f0 'probe = no')"
	refused 'boardfs mount b.ini' "see /proc/ioports"
	# The guest has a text console's ports, and no card behind them.
	configure b "$(board b onyx-mm "$1" 0x3d0 'probe = no')"
	refused 'boardfs mount b.ini' "ports 0x3d4-0x3d5 belong to 'cga'"
	same "$(accesses read)" ''
	mount_board b onyx-mm "$1" 0x3d0 'probe = no' 'force = yes'
	writes 'echo out >b/port0/direction' '3d3=8b'
}

@test "a port that a driver has claimed is refused, unless forced" {
	on_both_buses claimed
}

empty() {
	local models

	# Those from gpiochip on have no address, or no register that tells them from an empty one.
	models=$(guest 'boardfs models' | sed -n '/^gpiochip:/,$d; s/^\([^ ]*\): .*/\1/p')
	[ "$(wc -w <<<"$models")" -ge 8 ]
	for model in $models; do
		configure b "$(board b "$model" "$1" 0x300)"
		mark
		run -1 guest 'boardfs mount b.ini'
		contains "$output" "nothing answers at 0x300 as a $model would"
		case $model in
		# These can read as empty, so their 8254 is looked for.
		dm[56]806) same "$(accesses write)" '30b=0d 30b=06 30b=e8 30b=b4 30b=e8' ;;
		*) same "$(accesses write)" '' ;;
		esac
	done
}

@test "an empty address is refused for every model that can be told from one" {
	on_both_buses empty
}

no_capability() {
	configure b '[boardfs]' 'state_dir = /tmp/state' "$(board b onyx-mm "$1" 0x300 'probe = no')"
	refused '/bin/setpriv --reuid 100 --regid 100 --clear-groups boardfs mount b.ini' \
		'needs the capability CAP_SYS_RAWIO'
	guest 'rm -r state'
	refused '/bin/setpriv --bounding-set -sys_rawio boardfs mount b.ini' \
		'needs the capability CAP_SYS_RAWIO'
	refused '/bin/setpriv --bounding-set -sys_admin boardfs mount b.ini' \
		'/proc/ioports hides its addresses without CAP_SYS_ADMIN'
}

@test "a missing capability is named" {
	on_both_buses no_capability
}

@test "a system without /dev/port is told to use ioport" {
	configure b "$(board b onyx-mm devport 0x300 'probe = no')"
	refused 'unshare -m sh -c "mount -t tmpfs none /dev; boardfs mount b.ini"' \
		'this system has no /dev/port (CONFIG_DEVPORT); try bus = ioport'
}

second_process() {
	mount_board first 104-dio-48s ioport 0x300 'probe = no'
	pid=$(guest 'daemon_of first')
	configure b "$(board b dm5806 "$1" 0x300 'probe = no')"
	refused 'boardfs mount b.ini' "in use by process $pid (boardfs mount first.ini)"
	configure b '[boardfs]' 'state_dir = /tmp/state' "$(board b onyx-mm "$1" 0x310 'probe = no')"
	refused 'boardfs mount b.ini' "ports 0x310-0x31f are in use by process $pid"
	mount_board next onyx-mm "$1" 0x320 'probe = no'
	guest 'boardfs unmount first.ini; boardfs mount b.ini'
}

@test "a second process on the same ports is refused, whatever its state_dir" {
	on_both_buses second_process
}

pull() {
	mount_board b dio4806 "$1" 0x300 'probe = no'
	writes 'echo up >b/port1/pull' ''
	refused 'echo down >b/port1/pull' 'Operation not supported'
	run -0 guest 'cat b/last_error'
	contains "$output" 'jumper P8'
	prints 'cat b/port1/pull' up
}

@test "a write cannot change a pull, and the error names the jumper" {
	on_both_buses pull
}
