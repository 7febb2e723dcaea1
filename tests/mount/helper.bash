# shellcheck shell=bash
# Shared by the mount tests. Each test gets a folder, $T, and mounts its board at $B.

bats_require_minimum_version 1.5.0

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BOARDFS=${BOARDFS:-$ROOT/build/boardfs}
export LC_ALL=C BOARDFS

fail() {
	echo "$*" >&2
	return 1
}

common_setup() {
	[[ -r /dev/fuse && -w /dev/fuse ]] || fail "cannot mount: /dev/fuse is missing or closed to this user"
	T=$(mktemp -d /tmp/boardfs-test.XXXXXX)
	chmod 755 "$T"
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
	local status=0 mount
	cd / || return
	[ ${#SPAWNED[@]} -eq 0 ] || kill -9 "${SPAWNED[@]}" 2>/dev/null || true
	[ -z "$DAEMON" ] || stop_daemon || status=1
	[ ! -f "$T/mountpoints.ini" ] || "$BOARDFS" unmount "$T/mountpoints.ini" 2>/dev/null || true
	while read -r mount; do
		fusermount3 -uz "$mount"
	done < <(awk -v t="$T/" 'index($2, t) == 1 { print $2 }' /proc/mounts)
	if [ -n "$(ls "$T/reports")" ]; then
		cat "$T"/reports/*
		status=1
	fi
	[ ! -f "$T/log" ] || tail -n 20 "$T/log"
	rm -rf "$T"
	return "$status"
}

setup() { common_setup; }
teardown() { common_teardown; }

need_root() {
	[ "$(id -u)" -eq 0 ] || fail "this test acts as other users, so it needs root"
}

# wait_for COMMAND...: until it succeeds, for 30 s at most.
wait_for() {
	local deadline=$((SECONDS + 30))
	until "$@"; do
		[ "$SECONDS" -lt "$deadline" ] || fail "timed out waiting for: $*" || return
		sleep 0.01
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
	esac
}

daemon_settled() {
	grep -Eq 'started cold|adopted as' "$T/log" || ! kill -0 "$DAEMON" 2>/dev/null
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

kill_daemon() {
	cd "$T" || return
	kill -9 "$DAEMON"
	wait "$DAEMON" 2>/dev/null || true
	DAEMON=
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

# is FILE TEXT: cat prints exactly that.
is() {
	local got
	got=$(cat "$1") || return
	[ "$got" = "$2" ] || fail "$1 is '$got', not '$2'"
}

# has FILE PATTERN: some line matches the extended regular expression.
has() {
	local got
	got=$(cat "$1") || return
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

# put FILE TEXT: one write, however many lines. A shell's own echo writes line by line.
put() {
	env printf '%s\n' "$2" >"$1"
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
	sed -n 's/^accesses=//p' "$B/info"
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
