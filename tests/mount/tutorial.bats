#!/usr/bin/env bats
# The tutorial's commands as written, and the output that it shows.

load helper

TUTORIAL=$ROOT/docs/getting-started/tutorial.md

# A source tree that is built already. tests/clone/readme.bats covers the compiling in `make run`.
built_tree() {
	mkdir -p tree/build tree/scripts
	ln -s "$BOARDFS" tree/build/boardfs
	cp "$ROOT/scripts/tour.sh" tree/scripts
	printf '[boardfs]\nstate_dir = state\n' | cat - "$ROOT/mountpoints.ini" >tree/mountpoints.ini
	{
		echo 'BUILD = build'
		sed -n '/^\(run\|stop\):/,/^$/{/setup\.sh\|SUBMAKE/!p}' "$ROOT/Makefile"
	} >tree/Makefile
}

teardown() {
	"$BOARDFS" unmount "$T/tree/mountpoints.ini" 2>/dev/null || true
	"$BOARDFS" unmount "$T/tree/mnt/tutorial/tank.ini" 2>/dev/null || true
	common_teardown
}

@test "the tutorial works as written, and leaves nothing mounted" {
	built_tree
	# Only a console block shows its output.
	# shellcheck disable=SC2016
	awk '/^```sh$/ { kind = "sh"; print "{"; next }
		/^```console$/ { kind = "console"; next }
		/^```$/ { if (kind == "sh") print "} >>\"$UNSHOWN\" 2>&1"; kind = "" }
		kind == "sh" || (kind == "console" && sub(/^\$ /, "")) { print; next }
		kind == "console" { print >"expected" }' "$TUTORIAL" >script
	has expected '^expired$'
	(cd tree && env -u MAKEFLAGS UNSHOWN="$T/log" timeout 150 sh -e ../script >../shown 2>&1 3>&-) ||
		fail "a command failed: $(cat shown)"
	diff expected shown
	has log '^\[tank.lines.pump\]'
	run -1 grep -i warning log
	run -1 grep -F "$T/" /proc/mounts
}
