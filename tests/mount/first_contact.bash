# shellcheck shell=bash
# Shared by the tests of scripts/first-contact.sh, which gets BusyBox's shell and tools and no others.
# shellcheck disable=SC2034,SC2154 # the suites use MODELS, and bats sets $output

MODELS=(dio4806 dm5806 dm6806 onyx-mm 104-dio-48s 104-dio-24s diamond-mm diamond-mm-na)
SCRIPT=$ROOT/scripts/first-contact.sh
OPTIONS=()

setup() {
	common_setup
	mkdir bin
	busybox --install -s bin
}

# fresh MODEL [LINE...]: a cold board, in place of the one before.
fresh() {
	local keys=()
	[ -z "$DAEMON" ] || stop_daemon
	rm -rf "$T/state"
	case $1 in
	104-*) keys=('counters = yes') ;;
	diamond-*) keys=('ain_range = +-5V') ;;
	esac
	echo "model $1"
	mount_board "$1" "${keys[@]}" "${@:2}"
}

# contact STATUS ANSWERS [CABLE...]: one answer for each word.
contact() {
	run "-$1" env PATH="$T/bin" timeout 120 sh "$SCRIPT" "${OPTIONS[@]}" "$B" "${@:3}" < <(tr ' ' '\n' <<<"$2")
}

said() {
	grep -Eq -- "$1" <<<"$output" || fail "no line like '$1'"
}

failures() {
	sed -n 's/^FAIL  //p' <<<"$output"
}

# Settings, and the levels of all that the board drives.
snapshot() {
	local port
	grep -r . --include={direction,mode,preset,bcd,clock,output,enable,counts,watchdog} .
	for port in port[0-9]; do
		[ "$(cat "$port/direction")" = in ] || cat "sim/$port/value"
	done
}
