#!/bin/bash
# Runs unit test programs and bats files side by side, and adds up the results.
# Usage: run-suites.sh [NAME=VALUE | SUITE]...   A setting holds for the suites after it.
#
# JOBS suites run at once, the largest first. A bats file can change its turn with a line:
#   # suite: long    it starts before the others
#   # suite: alone   it runs after the others, by itself
set -uo pipefail

# More than the cores, since a mount test spends much of its time waiting for the daemon.
JOBS=${JOBS:-$((3 * $(nproc)))}

results=$(mktemp -d)
trap 'rm -rf "$results"' EXIT

# Some mount tests act as other users. NO_SUDO is for suites that do not.
as_root=()
if [ "$(id -u)" -ne 0 ] && [ -z "${NO_SUDO:-}" ] && command -v sudo >/dev/null; then
	as_root=(sudo "--preserve-env=BOARDFS,DEBS,QUIRKS")
	[[ $* != *.bats* ]] || sudo true || exit
fi

# weight SUITE: heavier ones start sooner, and 0 runs alone.
weight() {
	if [[ $1 != *.bats ]]; then
		echo 1
	elif grep -qx '# suite: alone' "$1"; then
		echo 0
	elif grep -qx '# suite: long' "$1"; then
		echo 1000000
	else
		stat -c %s "$1" || echo 1
	fi
}

# launch SUITE SETTING...
launch() {
	local command=("$1") user=()
	if [[ $1 == *.bats ]]; then
		user=("${as_root[@]}")
		command=(BATS_TEST_TIMEOUT=900 bats --tap --print-output-on-failure "$1")
	fi
	# Tests send signals that nohup or a background job would have their processes ignore.
	"${user[@]}" env --default-signal "${@:2}" "${command[@]}" </dev/null
}

# run_suite NUMBER: leaves its report in the file NUMBER, and its counts in NUMBER.counts.
run_suite() {
	local name=${suites[$1]} TIMEFORMAT='%0R %0U %0S' own output status good bad wall user system
	mapfile -t own < <(printf %s "${settings[$1]}")
	{ time output=$(launch "$name" "${own[@]}" 2>&1); } 2>"$results/$1.time"
	status=$?
	read -r wall user system < <(tail -n 1 "$results/$1.time")
	[[ ${settings[$1]} != *QUIRKS=* ]] || name+=" (quirks)"
	good=$(grep -c '^ok ' <<<"$output")
	bad=$(grep -c '^not ok ' <<<"$output")
	# A program that dies without reporting a failure counts as one.
	if [ "$bad" -eq 0 ] && { [ "$status" -ne 0 ] || [ "$good" -eq 0 ]; }; then
		output+=$'\n'"not ok $name ended with status $status"
		bad=1
	fi
	{
		printf '%-52s %3d ok %4d s, %3d s of CPU\n' "$name" "$good" "$wall" $((user + system))
		grep -Ev '^(ok |1\.\.[0-9]+$)' <<<"$output"
	} >"$results/$1"
	echo "$good $bad" >"$results/$1.counts"
	flock "$results" cat "$results/$1"
}

suites=()
settings=()
current=
for argument; do
	if [[ $argument =~ ^[A-Z_]+= ]]; then
		current+=$argument$'\n'
	else
		suites+=("$argument")
		settings+=("$current")
	fi
done

running=0
while read -r turn number; do
	while [ "$running" -ge $((turn ? JOBS : 1)) ]; do
		wait -n
		running=$((running - 1))
	done
	run_suite "$number" </dev/null &
	running=$((running + 1))
done <<<"$(for number in "${!suites[@]}"; do echo "$(weight "${suites[number]}") $number"; done | sort -srn)"
wait

passed=0
failed=0
for number in "${!suites[@]}"; do
	read -r good bad <"$results/$number.counts" || good=0 bad=1
	[ "$bad" -eq 0 ] || echo "failed: ${suites[number]}"
	passed=$((passed + good))
	failed=$((failed + bad))
done

echo "$passed passed, $failed failed"
[ "$failed" -eq 0 ] && [ "$passed" -gt 0 ]
