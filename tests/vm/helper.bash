# shellcheck shell=bash
# Boots one guest for a file of tests, runs scripts in it, and reads QEMU's trace of its ports.

bats_require_minimum_version 1.5.0
# shellcheck source=kernel-arguments.bash
source "$BATS_TEST_DIRNAME/../vm/kernel-arguments.bash"

VM_DIR=${VM_DIR:-$BATS_TEST_DIRNAME/../../build/vm}
TRACE=$BATS_FILE_TMPDIR/trace
CONSOLE=$BATS_FILE_TMPDIR/console
CHANNEL=$BATS_FILE_TMPDIR/channel

DEVICES=()

# fixed_port PORT BYTE: gives the guest, before it boots, a port that always reads the same.
fixed_port() {
	DEVICES+=(-chardev "null,id=p$1" -device "isa-debugcon,chardev=p$1,iobase=$1,readback=$2")
}

# scratch_port PORT: the same, for a port that reads what was last written. It is the last of a
# UART's eight, and QEMU allows two such.
scratch_port() {
	DEVICES+=(-chardev "null,id=p$1" -device "isa-serial,chardev=p$1,iobase=$(($1 - 7)),irq=12")
}

# boot [MORE_KERNEL_ARGUMENTS]
boot() {
	# PnP would give the kernel the UARTs that stand in for registers.
	local kernel="$KERNEL_ARGUMENTS pnpacpi=off"

	mkfifo "$CHANNEL.in" "$CHANNEL.out"
	timeout 1200 qemu-system-x86_64 -accel tcg -machine pc -m 256 -nodefaults -no-hpet \
		-display none -nic none -no-reboot -device pc-testdev \
		-kernel "$VM_DIR/kernel/vmlinuz" -initrd "$VM_DIR/initramfs" \
		-append "$kernel ${1:-}" -serial "file:$CONSOLE" -serial "pipe:$CHANNEL" \
		-trace 'memory_region_ops_*' -D "$TRACE" "${DEVICES[@]}" \
		</dev/null >"$CONSOLE.qemu" 2>&1 3>&- &
	echo $! >"$BATS_FILE_TMPDIR/pid"
	answer
}

teardown_file() {
	kill "$(cat "$BATS_FILE_TMPDIR/pid")"
}

setup() {
	mark
}

teardown() {
	guest clean_up
}

answer() {
	local line

	while [ ! -e "$CHANNEL.dead" ] && IFS= read -r -t 180 line; do
		if [[ $line == "guest-status "* ]]; then
			return "${line#* }"
		fi
		printf '%s\n' "$line"
	done <>"$CHANNEL.out"
	touch "$CHANNEL.dead"
	echo "the guest does not answer"
	tail -n 30 "$CONSOLE" "$CONSOLE.qemu"
	return 125
}

# guest SCRIPT: runs it under sh -e in the guest's /tmp, with guest/library.sh loaded.
guest() {
	printf '%s\n' "$(base64 -w0 <<<"$1")" 1<>"$CHANNEL.in"
	answer
}

# configure NAME LINE...: writes NAME.ini in the guest.
configure() {
	guest "echo $(printf '%s\n' "${@:2}" | base64 -w0) | base64 -d >$1.ini"
}

# board NAME MODEL BUS BASE KEY...: prints a section for a board that is mounted on NAME.
board() {
	printf '%s\n' "[$1]" "mount = $1" "model = $2" "bus = $3" "base = $4" "${@:5}"
	if [ "$2" = diamond-mm ] || [ "$2" = diamond-mm-na ]; then
		echo "ain_range = 0-5V"
	fi
}

# mount_board NAME MODEL BUS BASE KEY...
mount_board() {
	configure "$1" "$(board "$@")"
	guest "boardfs mount $1.ini"
}

# on_both_buses FUNCTION: calls it with each bus in turn, on a clean guest.
on_both_buses() {
	local bus

	for bus in ioport devport; do
		echo "bus = $bus"
		"$1" "$bus"
		guest clean_up
	done
}

# The trace is looked at from here on.
mark() {
	stat -c %s "$TRACE" >"$BATS_TEST_TMPDIR/mark"
}

# accesses read|write: those since the mark, as "303=8b 300=a5", in the range that the tests' boards
# use. An access that is not one byte wide gets a suffix, and so matches nothing.
accesses() {
	tail -c "+$(($(cat "$BATS_TEST_TMPDIR/mark") + 1))" "$TRACE" | awk -v kind="$1" '
		$1 ~ "memory_region_ops_" kind "$" && $7 ~ /^0x(2[0-9a-e]|3[0-9a-e])[0-9a-f]$/ {
			value = "0" substr($9, 3)
			printf "%s%s=%s%s", gap, substr($7, 3), substr(value, length(value) - 1),
				$11 == 1 ? "" : "/" $11
			gap = " "
		}'
}

same() {
	if [ "$1" != "$2" ]; then
		printf 'expected: %s\n     got: %s\n' "$2" "$1"
		return 1
	fi
}

contains() {
	if [[ $1 != *"$2"* ]]; then
		printf 'expected: ...%s...\n     got: %s\n' "$2" "$1"
		return 1
	fi
}

# prints SCRIPT LINE...: the script succeeds with exactly this output.
prints() {
	run -0 guest "$1"
	# shellcheck disable=SC2154 # set by run
	same "$output" "$(printf '%s\n' "${@:2}")"
}

# writes SCRIPT BYTES: the script succeeds, and puts exactly these bytes on the ports.
writes() {
	mark
	guest "$1"
	same "$(accesses write)" "$2"
}

# refused SCRIPT TEXT: the script fails with this in its message, and writes to no port.
refused() {
	mark
	run -1 guest "$1"
	contains "$output" "$2"
	same "$(accesses write)" ""
}

# module_refuses PARAMETERS TEXT: the module does not load, logs this, and keeps no line or device.
module_refuses() {
	run -1 guest "modprobe boardfs_irq $1"
	run -0 guest 'dmesg -c | tail -n 40'
	contains "$output" "$2"
	prints 'ls /sys/class/uio; grep boardfs /proc/interrupts || true'
}
