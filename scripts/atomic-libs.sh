#!/bin/sh
# Prints -latomic if 64-bit atomics need it, as on the i486 and on ARM before v6K.
# Usage: atomic-libs.sh COMPILER FLAG...
set -eu

program=$(mktemp)
trap 'rm -f "$program"' EXIT

"$@" -x c -o "$program" - 2>/dev/null <<'END' || echo -latomic
_Atomic long long wide;
int main(void) { wide = 1; return (int)wide++; }
END
