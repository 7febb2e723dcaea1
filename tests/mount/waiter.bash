# shellcheck shell=bash
# For the tests of boardfs wait. Load it after helper.

# waiter ARGUMENT...: starts boardfs wait as $!, and returns once it sleeps in poll.
waiter() {
	spawn "$BOARDFS" wait "$@"
	wait_for is_polling $!
}
is_polling() { [[ $(<"/proc/$1/comm") == boardfs && $(<"/proc/$1/wchan") == *poll* ]]; }

ends_with() {
	local status=0
	wait_for is_gone "$2"
	wait "$2" || status=$?
	[ $status -eq "$1" ] || fail "the status is $status, not $1"
}
