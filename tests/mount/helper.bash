# shellcheck shell=bash
# Shared by the mount tests. Each test gets a folder, $T, and mounts its board at $B.
# Starting a program costs a hundred times more than a file operation, so these keep to builtins.

bats_require_minimum_version 1.5.0

ROOT=$(cd "${BASH_SOURCE[0]%/*}/../.." && pwd)
BOARDFS=${BOARDFS:-$ROOT/build/boardfs}
export LC_ALL=C BOARDFS
# The system's own tools, before any version manager's wrappers.
PATH=/usr/bin:$PATH

fail() {
	echo "$*" >&2
	return 1
}

# bats notes the call stack before every command, in case it fails. Note it only when one does.
# shellcheck disable=SC2016
trace_failures_only() {
	[[ $BATS_VERSION == 1.8.* && ${BATS_TRACE_LEVEL:-0} -eq 0 ]] || return 0
	trap 'bats_error_trap; bats_debug_trap "$BASH_SOURCE"' ERR
	trap - DEBUG
}

common_setup() {
	trace_failures_only
	[[ -r /dev/fuse && -w /dev/fuse ]] || fail "cannot mount: /dev/fuse is missing or closed to this user"
	printf -v T /tmp/boardfs-test.%08x "$SRANDOM"
	mkdir -m 755 "$T"
	B=$T/board
	DAEMON=
	SPAWNED=()
	# Also catches reports from daemons whose standard error is closed.
	mkdir -m 1777 "$T/reports"
	export ASAN_OPTIONS=log_path=$T/reports/asan UBSAN_OPTIONS=log_path=$T/reports/ubsan
	cd "$T" || return
}

# Fails the test if the daemon does not stop cleanly or a sanitizer has reported anything.
common_teardown() {
	local status=0 mount mounts report
	cd / || return
	[ ${#SPAWNED[@]} -eq 0 ] || kill -9 "${SPAWNED[@]}" 2>/dev/null || true
	[ -z "$DAEMON" ] || stop_daemon || status=1
	[ ! -f "$T/mountpoints.ini" ] || "$BOARDFS" unmount "$T/mountpoints.ini" 2>/dev/null || true
	mapfile -t mounts </proc/mounts
	for mount in "${mounts[@]#* }"; do
		[[ $mount != "$T"/* ]] || fusermount3 -uz "${mount%% *}"
	done
	for report in "$T"/reports/*; do
		[ -e "$report" ] || continue
		cat "$report"
		status=1
	done
	[[ ! -f $T/log || (-n ${BATS_TEST_COMPLETED:-} && $status -eq 0) ]] || tail -n 20 "$T/log"
	rm -rf "$T"
	return "$status"
}

setup() { common_setup; }
teardown() { common_teardown; }

need_root() {
	[ "$(id -u)" -eq 0 ] || fail "this test acts as other users, so it needs root"
}

# nap SECONDS: sleep, as a read from a pipe that stays empty.
nap() {
	local pipe=$BATS_RUN_TMPDIR/nap
	[ -p "$pipe" ] || mkfifo -m 666 "$pipe" 2>/dev/null || true
	read -rt "$1" _ <>"$pipe" || true
}

# wait_for COMMAND...: until it succeeds, for 30 s at most.
wait_for() {
	local deadline=$((SECONDS + 30))
	until "$@"; do
		[ "$SECONDS" -lt "$deadline" ] || fail "timed out waiting for: $*" || return
		nap 0.01
	done
}

# board_ini MODEL [LINE...]: writes $T/mountpoints.ini. The lines follow the board's own keys.
board_ini() {
	{
		printf '[boardfs]\nstate_dir = state\n%s\n' "${PROCESS_KEYS:-}"
		printf '[board]\nmount = board\nmodel = %s\nbus = sim\n' "$1"
		[ -z "${QUIRKS:-}" ] || echo "sim_quirks = $QUIRKS"
		shift
		printf '%s\n' "$@"
	} >"$T/mountpoints.ini"
}

# The keys that give a model all of its parts.
model_keys() {
	case $1 in
	diamond-*) echo 'ain_range = +-5V' ;;
	104-*) echo 'counters = yes' ;;
	gpiochip) echo 'use = 0-23' ;;
	modbus) printf '%s\n' 'inputs = 0-7' 'outputs = 16-31' 'analog_inputs = 0-1' 'analog_outputs = 0-1' 'poll_interval = 1ms' ;;
	8255) printf '%s\n' 'chips = 3' 'timer = 0x10' 'timer_clock = 2MHz' ;;
	esac
}

daemon_settled() {
	[[ $(<"$T/log") =~ started\ cold|adopted\ as ]] || ! kill -0 "$DAEMON" 2>/dev/null
}

# start_daemon [FLAG...]: mounts $T/mountpoints.ini in the foreground, logging to $T/log.
# shellcheck disable=SC2120
start_daemon() {
	: >"$T/log"
	"$BOARDFS" mount -f "$@" "$T/mountpoints.ini" >>"$T/log" 2>&1 3>&- &
	DAEMON=$!
	wait_for daemon_settled
	kill -0 "$DAEMON" 2>/dev/null || {
		DAEMON=
		fail "cannot mount: $(cat "$T/log")"
	}
}

stop_daemon() {
	local pid=$DAEMON
	DAEMON=
	cd "$T" || return
	kill "$pid" 2>/dev/null
	wait "$pid" || fail "the daemon ended with status $?"
}

# The process that serves the mounts. It is found without a request to them.
worker() { pgrep -P "$DAEMON" -x boardfs-worker; }

is_gone() { ! grep -Eqs '^State:.[^Z]' "/proc/$1/status"; }

# Keeper and worker together, with no time for either to see the other go.
kill_daemon() {
	local worker
	cd "$T" || return
	# Released versions have no worker.
	worker=$(worker) || worker=$DAEMON
	kill -STOP "$DAEMON"
	kill -9 "$worker" "$DAEMON"
	wait "$DAEMON" 2>/dev/null || true
	DAEMON=
	wait_for is_gone "$worker"
}

# mount_board MODEL [LINE...]: mounts one simulated board, and changes into it.
mount_board() {
	board_ini "$@"
	# shellcheck disable=SC2119
	start_daemon
	cd "$B" || return
}

# spawn COMMAND...: in the background, as $!, until the test ends.
spawn() {
	"$@" 3>&- &
	SPAWNED+=($!)
}

# slurp FILE: sets $got to its text without the last newlines. Unlike $(<FILE), a failed read fails.
slurp() {
	local text
	! IFS= read -rd '' text <"$1" || fail "$1 holds a NUL" || return
	[[ -v text ]] || return
	got=$text
	while [[ $got == *$'\n' ]]; do got=${got%?}; done
}

# is FILE TEXT: it reads exactly that.
is() {
	local got
	slurp "$1" || return
	[ "$got" = "$2" ] || fail "$1 is '$got', not '$2'"
}

# has FILE PATTERN: some line matches the extended regular expression.
has() {
	local got line lines=()
	slurp "$1" || return
	[ ${#got} -gt 4096 ] || mapfile -t lines <<<"$got"
	for line in "${lines[@]}"; do
		[[ ! $line =~ $2 ]] || return 0
	done
	grep -Eq -- "$2" <<<"$got" || fail "$1 has no line like '$2':"$'\n'"$got"
}

errno_text() {
	case $1 in
	EINVAL) echo 'Invalid argument' ;;
	ERANGE) echo 'Numerical result out of range' ;;
	EPERM) echo 'Operation not permitted' ;;
	EBUSY) echo 'Device or resource busy' ;;
	EOPNOTSUPP) echo 'Operation not supported' ;;
	EACCES) echo 'Permission denied' ;;
	EIO) echo 'Input/output error' ;;
	ETIMEDOUT) echo 'Connection timed out' ;;
	EOVERFLOW) echo 'Value too large' ;;
	EMFILE) echo 'Too many open files' ;;
	*) echo "unknown errno $1" ;;
	esac
}

# fails_with ERRNO COMMAND...
fails_with() {
	local errno=$1 message
	shift
	if message=$("$@" 2>&1); then
		fail "$* succeeded, and should give $errno"
	else
		[[ $message == *"$(errno_text "$errno")"* ]] || fail "$*: '$message' is not $errno"
	fi
}

# put FILE TEXT: one write, however many lines. A shell's own printf writes line by line.
put() {
	if [[ $2 == *$'\n'* || ${#2} -gt 500 ]]; then
		/usr/bin/printf '%s\n' "$2" >"$1"
	else
		printf '%s\n' "$2" >"$1"
	fi
}

# advance [stall] TIME: steps the manual clock.
advance() {
	put "$B/sim/advance" "$*"
}

# refused ERRNO FILE VALUE [PATTERN]: the write fails, and last_error matches the pattern.
refused() {
	fails_with "$1" put "$2" "$3" && has "$B/last_error" "${4:-.}"
}

# The board's register writes, as "OFFSET=VALUE" in hex, oldest first.
register_writes() {
	sed -n 's/.* access=write offset=0x\(..\) .* value=0x\(..\)$/\1=\2/p' "$B/trace" | xargs
}

# The number of register accesses so far, not counting checks that the board is there.
accesses() {
	local got
	slurp "$B/info" && [[ $got =~ (^|$'\n')accesses=([0-9]+) ]] && echo "${BASH_REMATCH[2]}"
}

# next_event TEXT: the next record, without its seq and time, is exactly that.
next_event() {
	local record
	record=$(timeout 30 head -n1 "$B/irq/events") || fail "no event came; expected '$1'" || return
	[ "${record#seq=* time=* }" = "$1" ] || fail "the event is '$record', not '$1'"
}

no_event() {
	local record
	record=$(dd if="$B/irq/events" iflag=nonblock bs=512 count=1 2>/dev/null) || true
	[ -z "$record" ] || fail "unexpected event: $record"
}

# pin_history NAME: the levels that a pin such as port1_bit3 has had, as a string like 1101.
pin_history() {
	awk -v name="$1" '$1 == "$var" && ($5 == name || index($5, name "_") == 1) { id = $4 }
		/^[01].$/ && substr($0, 2) == id { printf "%s", substr($0, 1, 1) }' "$B/sim/pins.vcd"
}
