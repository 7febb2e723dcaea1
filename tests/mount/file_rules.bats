#!/usr/bin/env bats
# The rules that hold for every file.

load helper

mount_outputs() { mount_board dio4806 'port0/direction = out' 'port1/direction = out' "$@"; }

@test "numbers in any base, case and spacing" {
	mount_outputs
	for text in 165 0xa5 0XA5 0b10100101 0B10100101 '  165  ' $'165\r' $'\t+165'; do
		echo 0 >port1/value
		printf %s "$text" >port1/value
		is port1/value 165
	done
	for pair in on:1 OFF:0 True:1 false:0 HIGH:1 low:0 0x1:1 0b0:0; do
		echo "${pair%:*}" >port0/bit0
		is port0/bit0 "${pair#*:}"
	done
	[ "$(od -An -c port1/value | xargs)" = '1 6 5 n' ]
}

@test "bad values are refused, say why, and write no register" {
	mount_outputs
	before=$(register_writes)
	refused EINVAL port1/value 010 'leading zero'
	for text in '' ' ' abc 1.5 '1 2' 0x 0b2 1,5 1e2 --1; do
		refused EINVAL port1/value "$text"
	done
	for text in 256 -1 0x100 99999999999999999999999999 18446744073709551617; do
		refused ERANGE port1/value "$text" '0 to 255'
	done
	refused ERANGE port0/bit0 2
	for text in '\0' '1\0\n\0' '1\x002\0' '\x001' '\xff\xfe1\0'; do
		fails_with EINVAL bash -c "env printf '$text' >port1/value"
	done
	has last_error UTF-16
	refused EINVAL port1/value "$(printf '%3000s' 1)" 2048
	[ "$(register_writes)" = "$before" ]
}

@test "the write offset is ignored" {
	mount_outputs
	echo 1 >>port1/value
	is port1/value 1
	exec 8>port1/value
	echo 22 >&8
	printf 3 >&8
	printf '\n' >&8
	is port1/value 3
	exec 8>&-
}

@test "each line is a value, and one bad line refuses them all" {
	mount_outputs
	put port1/value $'1\n2\r\n\n3'
	[[ $(register_writes) == *' 01=01 01=02 01=03' ]]
	refused ERANGE port1/value $'4\n5\n256\n6' 'value 3'
	[[ $(register_writes) == *' 01=03' ]]
	# Each line is judged as it will find the board.
	refused EINVAL counter0/mode $'2\nfast'
	is counter0/mode none
}

@test "a pattern survives being cut into blocks anywhere" {
	mount_outputs
	awk 'BEGIN { for (i = 0; i < 900; i++) printf "%s%d", i ? "\n" : "", 100 + i % 150 }' >"$T/pattern"
	want=$(awk '{ printf "01=%02x ", $1 }' "$T/pattern")
	for size in 512 513 1000 65536; do
		dd if="$T/pattern" of=port1/value bs=$size 2>/dev/null
		[[ "$(register_writes) " == *"$want" ]]
		echo 0 >port1/value
	done
}

@test "a write that the kernel splits is not read as two" {
	mount_outputs
	before=$(accesses)
	python3 - <<'END'
import os
fd = os.open("port1/value", os.O_WRONLY)
text = b"254\n255\n" * 40000
for size in range(132 * 1024 - 4200, 132 * 1024 + 600, 601):
    os.write(fd, text[:size])
    os.write(fd, text[size:size + 8 - size % 8])
END
	[ "$(accesses)" -gt $((before + 250000)) ]
	[ "$(pin_history port1_bit7)" = 1 ]
	is last_error none
}

@test "the last line of a long write waits for the next write or the close" {
	mount_outputs
	exec 8>port1/value
	env printf '%600s\n12' 7 >&8
	is port1/value 7
	echo 3 >&8
	is port1/value 123
	env printf '%600s\n45' 8 >&8
	exec 8>&-
	wait_for is port1/value 45
}

@test "a byte-at-a-time reader never sees a torn value" {
	mount_outputs
	echo 199 >port1/value
	python3 - <<'END'
import os
fd = os.open("port1/value", os.O_RDONLY)
first = os.read(fd, 1)
with open("port1/value", "w") as port:
    port.write("200")
assert first + os.read(fd, 1) + os.read(fd, 9) == b"199\n"
assert os.read(fd, 9) == b""
assert os.pread(fd, 9, 0) == b"200\n"
END
}

@test "listing touches no register, and reading everything writes no output" {
	mount_outputs 'port1/value = 5'
	before=$(grep -E '^(accesses|checks)' info)
	ls -lR >/dev/null
	find . -exec stat {} + >/dev/null
	[ "$(grep -E '^(accesses|checks)' info)" = "$before" ]
	history=$(grep -c '^[01]' sim/pins.vcd)
	find . -type f -perm -400 ! -name events ! -path './measure/*' -exec cat {} + >/dev/null
	[ "$(grep -c '^[01]' sim/pins.vcd)" = "$history" ]
	is port1/value 5
}

@test "eight writers on one port's bits do not disturb each other" {
	mount_outputs
	for bit in 0 1 2 3 4 5 6 7; do
		# shellcheck disable=SC2016
		spawn dash -c 'i=0; while [ $((i += 1)) -le 200 ]; do
			for level in 0 1; do
				echo $level >"$1"; read -r got <"$1"; [ "$got" = $level ] || exit 1
			done; done' - "port1/bit$bit"
	done
	for pid in "${SPAWNED[@]}"; do wait "$pid"; done
	is sim/port1/value 255
	for bit in 0 1 2 3 4 5 6 7; do
		[ "$(pin_history "port1_bit$bit")" = "1$(printf '01%.0s' $(seq 200))" ]
	done
}

@test "read-only and write-only files refuse the other direction, even to root" {
	mount_outputs
	fails_with EACCES put model x
	fails_with EACCES cat port0/set
	fails_with EACCES truncate -s0 irq/events
	[ "$(stat -c %a model port0/set port0/value port0 | xargs)" = '440 220 660 755' ]
}

@test "create, rename and unlink fail cleanly" {
	mount_outputs
	before=$(find . | sort)
	refused EACCES port0/valeu 1 'did you mean value'
	fails_with EPERM mkdir new
	fails_with EPERM rm -f port0/value
	fails_with EPERM rmdir port0
	fails_with EPERM mv port0/value port0/other
	fails_with EPERM ln -s model link
	fails_with EPERM ln model link
	[ "$(find . | sort)" = "$before" ]
}

@test "flock lets scripts take turns" {
	mount_outputs
	exec 8<port1/value
	flock 8
	run flock -n port1/value true
	[ "$status" -eq 1 ]
	spawn flock port1/value sh -c 'echo 9 >port1/value' 8<&-
	is port1/value 0
	exec 8<&-
	wait $!
	is port1/value 9
}

@test "users' text stays text in last_error and the log" {
	mount_outputs
	refused EINVAL port1/value $'\e[2Jx\a\xff\xe2\x80\xae%s' '\\x1b\[2Jx\\x07\\xff\\xe2\\x80\\xae%s'
	run ! grep -q '[^ -~]' "$T/log"
	[ "$(wc -l <last_error)" -eq 1 ]
}
