#!/bin/sh
# Runs each fuzz target for a while. An input that fails is left in BUILD_DIR/runs/TARGET.
# Usage: run.sh BUILD_DIR SECONDS
set -eu

here=$(dirname "$(realpath "$0")")
build=$(realpath "$1")
passed=0 failed=0

for target in config value state; do
	mkdir -p "$build/runs/$target/corpus"
	cd "$build/runs/$target"
	[ $target != config ] || cp "$here/../../mountpoints.ini" corpus/
	if "$build/tests/fuzz/fuzz_$target" -seed=1 -max_total_time="$2" -max_len=2048 -timeout=120 \
		-print_funcs=0 -dict="$here/words.dict" corpus >log 2>&1; then
		passed=$((passed + 1))
		echo "fuzz_$target: $(grep '^Done' log)"
	else
		failed=$((failed + 1))
		tail -n 60 log
	fi
done
echo "$passed passed, $failed failed"
[ $failed -eq 0 ]
