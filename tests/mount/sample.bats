#!/usr/bin/env bats
# The top-level mountpoints.ini.

load helper

@test "the sample mounts one simulated board of each kind from one process" {
	printf '[boardfs]\nstate_dir = state\n' | cat - "$ROOT/mountpoints.ini" >mountpoints.ini
	start_daemon
	[ "$(cat mnt/*/model | sort | xargs)" = "104-dio-48s diamond-mm dio4806 dm5806 gpiochip modbus onyx-mm" ]
	[ "$(grep -h ^pid= mnt/*/info | sort -u)" = "pid=$DAEMON" ]
	has mnt/diamond/info '^capture=dma$'
	is mnt/board/counter1/clock internal
}

@test "the sample passes check without a warning" {
	run -0 --separate-stderr "$BOARDFS" check "$ROOT/mountpoints.ini"
	# shellcheck disable=SC2154 # run sets it
	[ -z "$stderr" ]
}
