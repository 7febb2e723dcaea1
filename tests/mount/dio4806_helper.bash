# shellcheck shell=bash
# Shared by the tests of the DIO4806, its counters and its simulator.

# mount_stepped [LINE...]: a DIO4806 whose time passes only in advance.
mount_stepped() {
	mount_board dio4806 'sim/clock = manual' "$@"
}

# untouched ERRNO FILE VALUE PATTERN: refused, with no register written and nothing changed.
untouched() {
	local writes status
	status=$(cat "$B/status" "$B/jumpers") || return
	writes=$(register_writes)
	refused "$@" || return
	[ "$(register_writes)" = "$writes" ] || fail "'$3' to $2 wrote to a register" || return
	[ "$(cat "$B/status" "$B/jumpers")" = "$status" ] || fail "'$3' to $2 changed the board"
}
