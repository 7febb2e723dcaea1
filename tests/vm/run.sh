#!/bin/bash
# Runs the tests that need a guest, and adds up the results.
# Usage: run.sh VM_DIR
set -uo pipefail

VM_DIR=$(realpath "$1")
export VM_DIR
results=$VM_DIR/results.tap

bats --tap --print-output-on-failure "$(dirname "$0")" </dev/null | tee "$results"
status=$?

passed=$(grep -c '^ok ' "$results")
failed=$(grep -c '^not ok ' "$results")
# bats can also fail without naming a test.
echo "$passed passed, $((failed ? failed : status != 0)) failed"
exit "$status"
