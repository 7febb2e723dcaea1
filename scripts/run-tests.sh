#!/bin/bash
# Runs the unit tests and the mount tests against each build, and adds up the results.
# Usage: run-tests.sh BUILD_DIR...
set -uo pipefail
cd "$(dirname "$0")/.." || exit

results=$(mktemp)
trap 'rm -f "$results"' EXIT

# Some mount tests act as other users.
as_root=()
if [ "$(id -u)" -ne 0 ] && command -v sudo >/dev/null; then
	as_root=(sudo)
fi

# Shows all but the passes. A program that dies without reporting a failure counts as one.
tally() {
	local name=$1 output status=0
	shift
	output=$("$@" 2>&1 </dev/null) || status=$?
	if ! grep -q '^not ok ' <<<"$output" && { [ "$status" -ne 0 ] || ! grep -q '^ok ' <<<"$output"; }; then
		output+=$'\n'"not ok $name ended with status $status"
	fi
	echo "$output" >>"$results"
	printf '%-44s %3d ok\n' "$name" "$(grep -c '^ok ' <<<"$output")"
	grep -Ev '^(ok |1\.\.[0-9]+$)' <<<"$output"
}

run_suite() {
	tally "$1: ${2#tests/}" "${as_root[@]}" env BOARDFS="$(realpath "$1/boardfs")" \
		BATS_TEST_TIMEOUT=900 bats --tap --print-output-on-failure "$2"
}

for build in "$@"; do
	for source in tests/unit/test_*.c; do
		tally "$build: ${source#tests/}" "$build/${source%.c}"
	done
	for suite in tests/mount/*.bats; do
		run_suite "$build" "$suite"
	done
done
# These make their own build.
for suite in tests/clone/*.bats; do
	run_suite "$1" "$suite"
done

failed=$(grep -c '^not ok ' "$results")
echo "$(grep -c '^ok ' "$results") passed, $failed failed"
[ "$failed" -eq 0 ]
