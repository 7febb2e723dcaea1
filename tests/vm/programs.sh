#!/bin/bash
# Runs in the guest: readers of irq/events, with pipes, under each kind of daemon.
# Usage: programs.sh BOARDFS
# shellcheck disable=SC2016 # the pipelines are for other shells to expand
# shellcheck disable=SC2317 # await calls the conditions by name
set -u

# The folder that was built in may be closed to other users.
mkdir -m 755 /tmp/bin
cp "$1" /tmp/bin/boardfs
ln -s "$(command -v busybox)" /tmp/bin/cat
mkfifo /tmp/nap
exec 9<>/tmp/nap
failed=0

await() {
	# Counted, since a busy host can make the guest's clock run fast.
	local tries=900

	until "$@"; do
		[ $((tries -= 1)) -gt 0 ] || return 1
		read -rt 0.2 -u 9 || true
	done
}

# start NAME PROCESS_KEYS [PREFIX...]: mounts a board, by and for whoever the prefix makes us.
start() {
	echo "# $1 $SECONDS"
	mkdir -m 777 "/tmp/$1"
	cd "/tmp/$1" || exit
	printf '%s\n' '[boardfs]' 'state_dir = state' "$2" '[board]' 'mount = board' \
		'model = dio4806' 'bus = sim' 'port0/pull = down' 'irq/enable = port0' >m.ini
	as=("${@:3}")
	"${as[@]}" /tmp/bin/boardfs mount m.ini || exit
	readers=()
	groups=()
	seq=0
}

fire() {
	seq=$((seq + 1))
	"${as[@]}" dash -c "echo $((seq % 2)) >board/sim/port0/bit0"
}

# reader SHELL PIPELINE: starts it, with its output in a file named after its number.
reader() {
	# shellcheck disable=SC2086 # "busybox sh" is two words
	setsid "${as[@]}" $1 -c "$2" >"out${#readers[@]}" 2>&1 &
	groups+=("-$!")
	disown
	readers+=("$1: $2")
}

has_latest() { [[ $'\n'$(<"out$1") == *$'\n'"seq=$seq "* ]]; }

all_have_latest() {
	for n in "${!readers[@]}"; do has_latest "$n" || return; done
}

# BusyBox's shell waits in poll, and not in the read.
all_are_blocked() {
	local reader wanted=0

	for reader in "${readers[@]}"; do
		[[ $reader == 'busybox sh: while read'* ]] || wanted=$((wanted + 1))
	done
	[ "$(grep -Els 'request_wait_answer|fuse' /proc/[1-9]*/wchan | wc -l)" -ge "$wanted" ]
}

# finish READY: each reader must show each of three events before the next one is fired.
finish() {
	await "$1" || { echo "FAILED: not every reader has begun" && failed=1; }
	for _ in 1 2 3; do
		fire
		await all_have_latest || break
	done
	for n in "${!readers[@]}"; do
		if has_latest "$n"; then
			echo "ok ${readers[n]}"
		else
			echo "FAILED ${readers[n]}: no event $seq in: $(<"out$n")"
			failed=1
		fi
	done
	kill -9 -- "${groups[@]}"
	readers=()
	groups=()
}

LOOP='while read -r e; do echo "$e"; done'

busybox_cats() {
	reader dash "busybox cat board/irq/events | $LOOP"
	reader dash "/tmp/bin/cat board/irq/events | $LOOP"
	reader 'busybox sh' "cat board/irq/events | $LOOP"
}

# The consumer cannot even close a pipe that is locked.
head_ends() {
	reader dash 'busybox cat board/irq/events | { e=$(head -n1); exec <&-; echo "$e"; }'
	await all_are_blocked
	fire
	if await all_have_latest; then
		echo "ok ${readers[0]}"
	else
		echo "FAILED ${readers[0]}"
		failed=1
	fi
	kill -9 -- "${groups[@]}"
	readers=()
	groups=()
}

start root ''
reader dash '{ read -r e; echo "$e"; busybox cat; } <board/irq/events | cat'
for shell in bash dash 'busybox sh'; do
	for family in /usr/bin/env busybox toybox coreutils; do
		reader "$shell" "$family cat board/irq/events | $LOOP"
	done
	reader "$shell" "$LOOP <board/irq/events | cat"
done
reader dash 'busybox cat board/irq/events'
# It stands for Node, which reads 64 KiB and gives up at the first error.
reader dash 'exec perl -e "open F, q(board/irq/events); syswrite STDOUT, \$_ while sysread F, \$_, 65536" | cat'
finish all_are_blocked
head_ends

# inotify is set up after the first line is printed, but every tail also looks again by itself.
for shell in bash dash 'busybox sh'; do
	for tail in '/usr/bin/tail' 'busybox tail' 'toybox tail' 'coreutils tail'; do
		reader "$shell" "$tail -f board/irq/events | $LOOP"
	done
done
finish all_have_latest

start dropped 'user = nobody'
busybox_cats
finish all_are_blocked
head_ends

start ordinary '' setpriv --reuid=nobody --regid=nogroup --clear-groups
busybox_cats
finish all_are_blocked
head_ends

mount -o remount,hidepid=2 /proc
start hidden 'user = nobody'
busybox_cats
reader dash 'exec perl -e "open F, q(board/irq/events); syswrite STDOUT, \$_ while sysread F, \$_, 65536" | cat'
finish all_are_blocked

exit "$failed"
