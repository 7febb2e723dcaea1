#!/bin/bash
# Runs clang-format, clang-tidy and shellcheck over the project. `make lint` supplies the flags.
# Usage: lint.sh COMPILER_FLAG...
set -uo pipefail
cd "$(dirname "$0")/.." || exit

status=0
mapfile -t sources < <(find src include tests -name '*.[ch]' ! -name '*.mod.c' | sort)
mapfile -t scripts < <(grep -rlIE '^(#!.*(sh|bats)$|# shellcheck shell=)' .ci scripts tests debian dist 2>/dev/null)

clang-format --dry-run --Werror "${sources[@]}" || status=1
shellcheck --external-sources --source-path=SCRIPTDIR "${scripts[@]}" || status=1
# Kernel modules need the kernel's headers. The tests under QEMU build them with warnings as errors.
printf '%s\n' "${sources[@]}" | grep '\.c$' | grep -v /kmod/ |
	xargs -P "$(nproc)" -I{} clang-tidy --quiet {} -- "$@" 2>&1 |
	{ grep -v 'warnings\? generated' || true; } || status=1

[ "$status" -eq 0 ] && echo "lint: clean"
exit "$status"
