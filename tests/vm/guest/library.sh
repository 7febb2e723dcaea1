# shellcheck shell=dash
# What the tests' scripts can call inside the guest.

# poke PORT BYTE
poke() {
	printf '%b' "\\0$(printf %o "$2")" | dd of=/dev/port bs=1 seek=$(($1)) 2>/dev/null
}

# peek PORT: prints the byte in hex.
peek() {
	dd if=/dev/port bs=1 skip=$(($1)) count=1 2>/dev/null | xxd -p
}

# One pulse on an ISA interrupt line, from QEMU's pc-testdev.
raise_irq() {
	poke $((0x2000 + $1)) 1
	poke $((0x2000 + $1)) 0
}

# Repeats a command until it succeeds. The limit on the whole script ends it otherwise.
await() {
	until "$@"; do usleep 20000; done
}

# daemon_of MOUNT
daemon_of() {
	sed -n 's/^pid=//p' "$1/info"
}

# worker_of MOUNT
worker_of() {
	sed -n 's/^worker=//p' "$1/info"
}

# pause PID: stops a worker while it waits in epoll, so that it is in the middle of nothing.
pause() {
	kill -STOP "$1"
	await grep -q '^State:.T' "/proc/$1/status"
	if ! grep -q '^232 ' "/proc/$1/syscall"; then
		kill -CONT "$1"
		usleep 20000
		pause "$1"
	fi
}

# follow MOUNT: leaves cat blocked on the board's events, and copying them to MOUNT.events.
follow() {
	cat "$1/irq/events" >"$1.events" &
	echo $! >"$1.reader"
	await grep -Eqs 'request_wait_answer|fuse' "/proc/$!/wchan"
}

# events MOUNT N: waits until follow has copied N events, and prints all without seq and time.
events() {
	await has_events "$@"
	sed '/source=start/d; s/.* source=/source=/' "$1.events"
}

has_events() {
	[ "$(grep -vc source=start "$1.events")" -ge "$2" ]
}

# Puts the guest back as it booted.
clean_up() {
	for config in /tmp/*.ini; do
		boardfs unmount "$config" 2>/dev/null || true
	done
	if grep ' /tmp/' /proc/mounts; then
		return 1
	fi
	if [ -d /sys/module/boardfs_irq ]; then
		rmmod boardfs_irq
	fi
	rm -rf /tmp/* /run/boardfs
	if dmesg -c | grep -E 'BUG|WARNING|Oops|nobody cared'; then
		return 1
	fi
}
