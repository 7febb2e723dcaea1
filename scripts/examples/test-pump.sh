#!/bin/sh
# Tests a control script against a simulated board, whose clock moves only when told to.
# Usage: test-pump.sh [SCRIPT]   SCRIPT defaults to pump.sh; BOARDFS names the program
set -eu

boardfs=${BOARDFS:-boardfs}
script=${1:-$(dirname "$0")/pump.sh}
work=$(mktemp -d)
board=$work/board
pid=

finish() {
	[ -z "$pid" ] || kill -9 "$pid" 2>/dev/null || true
	"$boardfs" unmount "$work/test.ini" || true
	rm -r "$work"
}
trap finish EXIT
trap 'exit 1' HUP INT TERM

cat >"$work/test.ini" <<END
[boardfs]
state_dir = state
[board]
mount = board
model = dio4806
bus = sim
sim/clock = manual
[board.lines.pump]
line = port0/bit0
initial = off
safe = off
[board.lines.full]
line = port2/bit0
END
"$boardfs" mount "$work/test.ini"

# check WHAT LEVEL [SECONDS]: the pump's pin has that level, or gets it within so many real seconds.
check() {
	"$boardfs" wait -t "${3:-0}" "$board/sim/lines/pump=$2" >/dev/null || { echo "FAILED: $1" && exit 1; }
	echo "ok: $1"
}

start_with_empty_tank() {
	echo 0 >"$board/sim/lines/full"
	sh "$script" "$board" pump full >/dev/null &
	pid=$!
	check "an empty tank starts the pump" 1 20
}

start_with_empty_tank
echo 1 >"$board/sim/lines/full"
check "a full tank stops it" 0 20
wait "$pid"

start_with_empty_tank
kill -9 "$pid"
wait "$pid" 2>/dev/null || pid=
echo 4999ms >"$board/sim/advance"
check "it still runs 4.999 s after the script was killed" 1
echo 1ms >"$board/sim/advance"
check "the watchdog stops it at 5 s" 0
