# shellcheck shell=bash
# For tests that run against several boards. Load it after helper.

# shellcheck disable=SC2034 # for the suites
{
	MANUAL_MODELS=(dio4806 dm5806 dm6806 onyx-mm 104-dio-48s 104-dio-24s diamond-mm diamond-mm-na)
	CARDS=(pcl-724 pcl-731 pcl-722 acl-7124 acl-7122 pcm-io48 onyx-mm-dio
		pci-7224 pci-7248 pci-7296 pci-dio24 pci-dio24h pci-dio48h pci-dio96h)
}

# board MODEL [LINE...]: mounts a new board on a manual clock, in place of any before it.
board() {
	unmount_board
	mount_board "$1" 'sim/clock = manual' "${@:2}"
}

# Fails if the driver has touched a register that its table forbids.
unmount_board() {
	[ -n "$DAEMON" ] || return 0
	has "$B/info" '^refused_accesses=0$'
	stop_daemon
	rm -r "$T/state"
}

# on_boards FUNCTION MODEL...: runs it on each, with $MODEL set and the lines of $KEYS added.
on_boards() {
	local check=$1
	for MODEL in "${@:2}"; do
		echo "on $MODEL"
		board "$MODEL" "$(model_keys "$MODEL")" "${KEYS:-}"
		"$check"
	done
	unmount_board
}

# The far side of a board. tests/chips/kernel-side.bash has the same for a kernel's chip.

# drive_port PORT VALUE, drive_pin PORT BIT LEVEL
drive_port() {
	echo "$2" >"$B/sim/port$1/value"
}

drive_pin() {
	echo "$3" >"$B/sim/port$1/bit$2"
}

# read_pins PORT: sets $got.
read_pins() {
	slurp "$B/sim/port$1/value"
}

# pins_are PORT VALUE [MASK]; pins_become allows for a clock that is real.
pins_are() {
	local got
	read_pins "$1" || return
	((($2 ^ got) & ${3:-255})) || return 0
	fail "the pins of port$1 are $got, not $2"
}

pins_become() {
	pins_are "$@"
}

# Text that grows whenever a pin moves.
pin_moves() {
	grep '^[01]' "$B/sim/pins.vcd"
}

unplug() {
	echo unplugged >"$B/sim/fault"
}

crash_and_restart() {
	kill_daemon
	fusermount3 -uz "$B"
	start_daemon
	cd "$B" || return
}

# pulse_high FILE, pulse_low FILE: there and back in no time, so that no poll can see it.
pulse_high() {
	put "$1" $'1\n0'
}

pulse_low() {
	put "$1" $'0\n1'
}

# event_like PATTERN: the next record, from its source on, matches the extended expression.
event_like() {
	local record
	record=$(timeout 30 head -n1 "$B/irq/events") || fail "no event came; expected '$1'" || return
	[[ ${record#seq=* time=* } =~ ^$1$ ]] || fail "the event is '$record', not like '$1'"
}

# near FILE VALUE [COUNT]: its number is within 0.1% of the value, or within one count of that size.
near() {
	local got
	got=$(cat "$1") || return
	awk -v got="$got" -v want="$2" -v count="${3:-0}" 'BEGIN {
		off = got > want ? got - want : want - got
		exit !(got ~ /^[0-9.]+$/ && (off <= want / 1000 || off <= count * 1.000001))
	}' || fail "$1 is $got, not near $2"
}
