#!/usr/bin/env bats
# The manual's examples as written, and the output that it shows. docs/development/testing.md has
# the conventions.

load helper

teardown() {
	local file
	for file in "$T"/pages/*/*.ini; do
		"$BOARDFS" unmount "$file" 2>/dev/null || true
	done
	common_teardown
}

# extract PAGE: writes the files that it says to save, its commands as "script", and "expected".
extract() {
	# shellcheck disable=SC2016
	awk 'function end_command(shown) {
			if (command != "")
				print command (shown ? "" : "\n[ $? -eq 0 ] || echo the command failed") >"script"
			command = ""
		}
		/^```/ && kind == "" { kind = substr($0, 4) "."; next }
		/^```/ {
			end_command(0)
			if (file ~ /\.ini$/ && !global)
				print "[boardfs]\nstate_dir = state" >file
			kind = file = global = ""
		}
		kind == "" && NF {
			file = match($0, /as `[a-z.]+`:$/) ? substr($0, RSTART + 4, RLENGTH - 6) : ""
		}
		kind != "" && file != "" { sub(/^bus = gpio$/, "bus = sim"); print >file }
		kind != "" && file != "" && $0 == "[boardfs]" { global = 1; print "state_dir = state" >file }
		kind == "console." && / > [a-z]+\.ini$/ { $0 = $0 "; printf \"[boardfs]\\nstate_dir = state\\n\" >>" $NF }
		kind == "console." && /^[$#] / { end_command(0); command = substr($0, 3); next }
		kind == "console." { end_command(1); print >"expected" }' "$1"
}

# follow PAGE: runs its commands in an empty folder.
follow() {
	local folder=$T/pages/${1//\//-} expected shown i
	mkdir -p "$folder" "$T/bin"
	ln -sf "$BOARDFS" "$T/bin/boardfs"
	cd "$folder" || return
	extract "$ROOT/$1"
	# shellcheck disable=SC2016
	PATH=$T/bin:$PATH:/usr/sbin timeout 120 bash -c 'ssh() { shift; sh -c "$*"; }
		trap "kill \$(jobs -p) 2>/dev/null" EXIT; . ./script' >shown 2>&1 3>&- ||
		fail "$1 did not finish:"$'\n'"$(<shown)"
	mapfile -t expected <expected
	mapfile -t shown < <(sed 's/^\.\/script: line [0-9]*:/bash:/' shown)
	for i in "${!expected[@]}" "${!shown[@]}"; do
		# shellcheck disable=SC2053
		[[ ${shown[i]-no line} == ${expected[i]//.../*} ]] || fail "$1:"$'\n'"$(diff expected shown)"
	done
}

@test "every page of the guide has an example, and its output is as shown" {
	need_root
	for page in "$ROOT"/docs/guide/*.md; do
		# make test-service starts the service, and the other page is a table.
		[[ $page == */boot.md || $page == */troubleshooting.md ]] || follow "${page#"$ROOT"/}"
	done
	run -1 grep -F "$T/" /proc/mounts
}

@test "the Raspberry Pi's button lights its LED, and no other line is taken" {
	follow docs/getting-started/raspberry-pi.md
	[ "$(echo pi/port*/bit*)" = 'pi/port2/bit1 pi/port3/bit3' ]
}

@test "the examples of the reference give the output that is shown" {
	cd "$ROOT"
	mapfile -t pages < <(grep -l '^```console' docs/{reference,boards}/*.md)
	[ ${#pages[@]} -ge 5 ]
	for page in "${pages[@]}"; do
		follow "$page"
	done
}

@test "--help has the example of command.md, and names the man page" {
	"$BOARDFS" --help >help
	has help "'man boardfs'"
	diff <(sed -n '/^This example/,/^$/s/^    //p' help) <(sed -n '/^\$ cat /d; s/^\$ //p' "$ROOT/docs/reference/command.md")
}
