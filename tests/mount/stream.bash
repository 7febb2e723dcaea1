# shellcheck shell=bash
# Shared by the tests of adc/stream.

# Channel N is at N * 0.625 V, which is a whole code.
mount_stream() {
	mount_board diamond-mm 'ain_range = 0-10V' 'sim/clock = manual' "$@"
	for n in $(seq 0 15); do echo "$((n * 625))mV" >"sim/ain$n"; done
}

open_stream() { exec 8<adc/stream; }

# Everything that the stream has ready.
rows() { python3 -c 'import os, sys
os.set_blocking(8, False)
try:
    while True: sys.stdout.buffer.write(os.read(8, 65536))
except BlockingIOError: pass'; }

# Prints the number of rows and of empty cells; fails on a value in the wrong column or a wrong time.
audit() {
	awk -F, -v step="${2:-0}" 'NR == 1 { for (i = 2; i <= NF; i++) want[i] = substr($i, 4) * 0.625; next }
		step && ($1 - (NR - 2) * step) ^ 2 > 1e-18 { print "time: " $0; exit 1 }
		{ for (i = 2; i in want; i++) if ($i == "") empty++; else if ($i != want[i]) { print "column: " $0; exit 1 } }
		END { print NR - 1, empty + 0 }' "$1"
}

is_idle() { is counter1/mode none 2>/dev/null; }

trigger() {
	for _ in $(seq "$1"); do
		put sim/port0/bit0 $'0\n1'
		[ -z "${2:-}" ] || advance "$2"
	done
}
