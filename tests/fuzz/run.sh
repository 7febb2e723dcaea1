#!/bin/sh
# Runs each fuzz target for a while. An input that fails is left in BUILD_DIR/runs/TARGET.
# Usage: run.sh BUILD_DIR SECONDS
set -eu

here=$(dirname "$(realpath "$0")")
build=$(realpath "$1")
passed=0 failed=0

# A fuzzer seldom spells a key by chance, so it is given each one with two values.
seed_keys() {
	grep -ohE '(\.name = |MODEL_KEY\()"[^"]*"' "$here"/../../src/config/*.[ch] "$here"/../../src/drivers/*.c |
		cut -d'"' -f2 | sort -u | while read -r key; do
		for value in 0 1G; do
			printf '[b]\nmount=b\nmodel=diamond-mm\nbus=sim\nain_range=+-5V\n%s=%s\n[b.lines.x]\nline=port1/bit0\n%s=%s\n' \
				"$key" $value "$key" $value >"corpus/$(echo "$key" | tr -c 'a-z0-9_\n' _)-$value"
		done
	done
}

for target in config value state modbus; do
	mkdir -p "$build/runs/$target/corpus"
	cd "$build/runs/$target"
	[ $target != config ] || cp "$here/../../mountpoints.ini" corpus/
	[ $target != config ] || seed_keys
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
