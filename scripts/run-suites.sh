#!/bin/bash
# Runs the named unit test programs and bats files, and adds up the results.
# Usage: run-suites.sh [BOARDFS=PROGRAM] SUITE...   The program may be changed between suites.
set -uo pipefail

passed=0
failed=0
# Some mount tests act as other users.
as_root=()
if [ "$(id -u)" -ne 0 ] && command -v sudo >/dev/null; then
	as_root=(sudo "--preserve-env=BOARDFS,DEBS")
fi

for suite in "$@"; do
	if [[ $suite == BOARDFS=* ]]; then
		export BOARDFS=${suite#*=}
		echo "Testing $BOARDFS"
		continue
	fi
	command=("$suite")
	if [[ $suite == *.bats ]]; then
		# Tests send signals that nohup or a background job would have their processes ignore.
		command=("${as_root[@]}" env --default-signal BATS_TEST_TIMEOUT=900
			bats --tap --print-output-on-failure "$suite")
	fi
	output=$("${command[@]}" 2>&1 </dev/null)
	status=$?
	good=$(grep -c '^ok ' <<<"$output")
	bad=$(grep -c '^not ok ' <<<"$output")
	# A program that dies without reporting a failure counts as one.
	if [ "$bad" -eq 0 ] && { [ "$status" -ne 0 ] || [ "$good" -eq 0 ]; }; then
		output+=$'\n'"not ok $suite ended with status $status"
		bad=1
	fi
	printf '%-52s %3d ok\n' "$suite" "$good"
	grep -Ev '^(ok |1\.\.[0-9]+$)' <<<"$output"
	passed=$((passed + good))
	failed=$((failed + bad))
done

echo "$passed passed, $failed failed"
[ "$failed" -eq 0 ] && [ "$passed" -gt 0 ]
