#!/bin/bash
# Runs the tests that need a guest, with one guest to a core.
# Usage: run.sh VM_DIR
set -euo pipefail

here=$(dirname "$0")
JOBS=${JOBS:-$(nproc)} NO_SUDO=1 \
	exec "$here/../../scripts/run-suites.sh" VM_DIR="$(realpath "$1")" "$here"/*.bats
