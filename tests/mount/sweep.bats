#!/usr/bin/env bats
# Each call to a GPIO chip fails or stalls in turn, and its state file is damaged. See sweep.py.
# suite: long

load helper

sweep() {
	for fault in fails fails-but-acts stalls files; do
		python3 -B "$BATS_TEST_DIRNAME/sweep.py" "$1" "$fault" 3>&-
	done
}

@test "a fault of one board during a mount switches nothing on that was not asked for" { sweep start; }

@test "a fault of one board during a reload holds up no other, and the status is true" { sweep reload; }

@test "a fault of one board during a stop delays no other, and the status is true" { sweep unmount; }
