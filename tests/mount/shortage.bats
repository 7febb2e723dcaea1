#!/usr/bin/env bats
# Each call that needs memory, a descriptor or disk space fails in turn. See shortage.py.
# suite: long

load helper

sweep() {
	for kind in once lasting; do
		python3 -B "$BATS_TEST_DIRNAME/shortage.py" "$1" "$kind" 3>&-
	done
}

@test "a mount that runs short is complete, or changes nothing" { sweep start; }

@test "a reload that runs short is complete, or changes nothing" { sweep reload; }

@test "a new worker that runs short moves no pin, and loses no deadline" { sweep restart; }

@test "a stop that runs short applies on_exit" { sweep unmount; }
