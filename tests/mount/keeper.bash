# shellcheck shell=bash
# For the tests that replace a worker. Load it after helper.

# key FILE NAME
key() { sed -n "s/^$2=//p" "$1"; }

has_other_worker() { [[ $(worker) =~ ^[0-9]+$ && ${BASH_REMATCH[0]} != "$1" ]]; }

# kill_worker [SIGNAL]: returns once there is another.
kill_worker() {
	local old
	old=$(worker)
	kill -s "${1:-KILL}" "$old"
	wait_for has_other_worker "$old"
}

is_blocked() { grep -Eqs 'request_wait_answer|fuse' "/proc/$1/wchan"; }

pin_changes() { grep -c '^[01]' "$B/sim/pins.vcd"; }

# How long a pin such as port1_bit0 was last high, in ms.
last_high() {
	awk -v name="$1" '$1 == "$var" && ($5 == name || index($5, name "_") == 1) { id = $4 }
		/^#/ { now = substr($0, 2) }
		$0 == "1" id { rose = now }
		$0 == "0" id { high = now - rose }
		END { printf "%d\n", high / 1000 }' "$B/sim/pins.vcd"
}

reload() { "$BOARDFS" reload "$T/mountpoints.ini"; }

# edit SED_SCRIPT
edit() { sed -i "$1" "$T/mountpoints.ini"; }

append() { printf '%s\n' "$@" >>"$T/mountpoints.ini"; }

# Leaves the worker's pid in $orphan.
# shellcheck disable=SC2034
kill_keeper() {
	cd "$T" || return
	orphan=$(worker)
	kill -9 "$DAEMON"
	wait "$DAEMON" 2>/dev/null || true
	DAEMON=
}
