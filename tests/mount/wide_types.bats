#!/usr/bin/env bats
# What goes wrong on a 32-bit machine if a size is taken for granted. See `make test-32`.

load helper

@test "attributes arrive whole, so boardfs and libfuse agree on struct stat" {
	need_root
	touch before
	mount_board dio4806 'owner = 1234' 'group = 5678' 'mode = 0640'
	[ "$(stat -c '%F %a %u %g %s %h' port0/value)" = "regular file 640 1234 5678 4096 1" ]
	chown 4321:8765 port0/value
	chmod 604 port0/value
	[ "$(stat -c '%a %u %g' port0/value)" = "604 4321 8765" ]
	for time in $(stat -c '%X %Y %Z' port0/value irq/events); do
		[ "$time" -ge "$(stat -c %Y "$T/before")" ]
		[ "$time" -le "$(date +%s)" ]
	done
}

@test "an offset of 4 GiB is not taken for 0" {
	mount_board dio4806
	[ "$(dd if=model bs=512 count=1 status=none)" = dio4806 ]
	dd if=model of="$T/far" bs=512 skip=$((1 << 23)) count=1 status=none
	[ ! -s "$T/far" ]
}

# Not the mount point: libfuse examines that itself, with the time_t that it was built with.
@test "a board is adopted from files dated 2040" {
	mount_board dio4806
	put port1/direction 'out 0xa5'
	stop_daemon
	touch -d 2040-01-01 mountpoints.ini state state/*
	start_daemon
	has "$B/info" '^start=adopted$'
	is "$B/sim/port1/value" 165
}
