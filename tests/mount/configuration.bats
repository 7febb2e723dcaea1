#!/usr/bin/env bats
# mountpoints.ini, through boardfs check.

load helper

# faults LINE PATTERN: check fails, and lists such a fault on that line.
faults() {
	run -1 "$BOARDFS" check mountpoints.ini
	grep -Eq "^mountpoints.ini:$1: .*$2" <<<"$output" || fail "no fault '$2' on line $1 in: $output"
}

# board MODEL [LINE...]: the lines begin at line 5.
board() {
	printf '[board]\nmount = board\nmodel = %s\nbus = ioport\n' "$1" >mountpoints.ini
	shift
	printf '%s\n' "$@" >>mountpoints.ini
}

resolves() {
	run -0 --separate-stderr "$BOARDFS" check mountpoints.ini
	grep -Fxq -- "$1" <<<"$output" || fail "no line '$1' in: $output"
}

@test "check prints settings and jumpers, and touches nothing" {
	board dio4806 'base = 0x2a0' 'port1/direction = out' 'counter2/clock = external'
	resolves "mount = $T/board"
	resolves 'poll_interval = 1ms'
	resolves ';   S1: 4=closed 3=open 2=closed 1=open (base 0x2a0)'
	resolves ';   P19: CLK0=OSC CLK1=OUT0 CLK2=EXTCLK2 GATE2=EXTGATE2'
	# Given a log_path, the sanitizers call mkdir themselves. Their reports still fail the command.
	ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS='' strace -f -o calls -e trace=ioperm,iopl,mount,mkdir,openat "$BOARDFS" check mountpoints.ini >/dev/null
	run ! grep -E 'ioperm|iopl|mount\(|mkdir|/dev/port|O_CREAT' calls
}

@test "the way a file was saved makes no difference" {
	cat >plain.ini <<'END'
[boardfs]
state_dir = state

[board]
mount = board
model = diamond-mm
bus = sim
ain_range = ±5V
aout0/voltage = 2.5V

[board.lines.pump]
line = port1/bit3
active_low = yes
initial = off

[board.access]
ain* = root 0640
END
	"$BOARDFS" check plain.ini >want
	python3 - <<'END'
import re
plain = open("plain.ini", encoding="utf-8").read()
values = lambda form: re.sub(r"= (.*)", form, plain)
texts = {
    "crlf": plain.replace("\n", "\r\n"),
    "cr": plain.replace("\n", "\r"),
    "bom": "\ufeff" + plain,
    "no-last-newline": plain.rstrip(),
    "indented": re.sub(r"(?m)^", "\t  ", plain),
    "tight": plain.replace(" = ", "="),
    "colons": plain.replace(" = ", ": "),
    "no-break-spaces": plain.replace(" = ", "\u00a0=\u00a0"),
    "trailing-blanks": plain.replace("\n", " \t\n"),
    "spaced-sections": plain.replace("[", "[ ").replace("]", " ]"),
    "upper": plain.upper().replace("= STATE", "= state").replace("= BOARD", "= board"),
    "double-quotes": values(r'= "\1"'),
    "single-quotes": values(r"= '\1'  # it's quoted"),
    "curly-quotes": values("= \u201c\\1\u201d"),
    "hash-comments": plain.replace("\n", " # a = b; [c]\n"),
    "semicolon-comments": plain.replace("\n", "\t; " + "long " * 100 + "\n"),
}
for name, text in texts.items():
    open(f"as-{name}.ini", "w", encoding="utf-8", newline="").write(text)
for codec in "utf-16-le", "utf-16-be":
    for bom in "", "\ufeff":
        open(f"as-{codec}-{len(bom)}.ini", "wb").write((bom + texts["crlf"]).encode(codec))
open("as-latin1-comment.ini", "wb").write(b"; f\xfcr die Pumpe\n" + plain.encode())
open("latin1.ini", "wb").write(plain.encode("latin-1"))
open("utf32.ini", "wb").write(plain.encode("utf-32"))
END
	for file in as-*.ini; do
		"$BOARDFS" check "$file" | diff want - || fail "$file reads differently"
	done
	run -1 "$BOARDFS" check latin1.ini
	[[ $output == 'latin1.ini:8: byte 0xb1 is not UTF-8'* ]]
	run -1 "$BOARDFS" check utf32.ini
	[[ $output == *'save it as UTF-8' ]]
}

@test "none of inih's traps is a silent misread" {
	board dio4806 'base = 0x320' '    poll_interval = 5ms # fast' 'event_buffer = 8KiB;small'
	resolves 'base = 0x320'
	resolves 'poll_interval = 5ms'
	resolves 'event_buffer = 8192'
	board dio4806 'irq/enable = port0' '    port2'
	faults 6 'neither key = value'
	board dio4806 "irq/enable = $(printf 'port0 %.0s' $(seq 40))port2"
	faults 5 'too long: the limit is 196'
	long=a_board_with_a_name_of_32_letter
	printf '[%s]\nmount = "a;b #c"\nmodel = dio4806\nbus = sim\n' $long >mountpoints.ini
	printf "[$long.lines.a_line_with_a_long_name_too_%s]\nline = port0/bit%s\n" 1 1 2 2 >>mountpoints.ini
	resolves "mount = \"$T/a;b #c\""
	resolves "[$long.lines.a_line_with_a_long_name_too_2]"
	printf '[b]\nmount = rig#1\nmodel = dio4806\nbus = sim\n' >mountpoints.ini
	faults 2 'quote the path'
}

@test "every fault is listed, with the nearest known key" {
	board dio4806 'pol_interval = 1ms' 'base = 0x301' 'prot1/direction = out' 'port1/value = 5' 'base = 0x300' \
		'mode = rw' 'group = no-such-group' 'counter0/frequency = 9MHz' 'on_exit =' 'port0/label = x' 'sim/clock = manual'
	faults 5 "did you mean 'poll_interval'"
	faults 6 'cannot select'
	faults 7 "did you mean 'port1/direction'"
	faults 8 'is an input'
	faults 9 'repeated; it is also on line 6'
	faults 10 octal
	faults 11 'no group'
	faults 12 'can give'
	faults 13 'no value'
	faults 14 'cannot be written'
	faults 15 'only with bus = sim'
}

@test "sections and required keys" {
	printf 'stray = 1\n[a]\nmodel = dio4860\n[a]\n[a.line.x]\n[b.access]\n[c\n[boardfs]\nstate = x\n' >mountpoints.ini
	faults 1 'before any'
	faults 2 'needs mount'
	faults 2 'needs bus'
	faults 3 "did you mean 'dio4806'"
	faults 4 repeated
	faults 5 'lines.NAME or .access'
	faults 6 'no board \[b\]'
	faults 7 heading
	faults 9 "did you mean 'state_dir'"
	: >mountpoints.ini
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *'no board is configured'* ]]
}

@test "a base address in each spelling, and never a guess" {
	for text in 0x300 0X300 300h 300H '&H300' '&h300' 768 300 '300 hex'; do
		board dio4806 "base = $text"
		resolves 'base = 0x300'
	done
	board 104-dio-48s 'base = 320'
	faults 5 '0x320 .* 0x140'
	for text in 0x310 0x1e0 0x400 0x100000300 -0x300 0x 0x300h; do
		board dio4806 "base = $text"
		faults 5 base
	done
}

@test "vendors' spellings of the models" {
	for pair in DMM-XT:diamond-mm DMM-NA-XT:diamond-mm-na 'Diamond MM:diamond-mm'; do
		board "${pair%:*}" 'ain_range = 0-10V'
		resolves "model = ${pair#*:}"
	done
	board ONYX-MM-XT
	resolves 'model = onyx-mm'
	board onyx
	faults 3 'unknown model'
}

@test "real boards may not overlap, nor may mount points" {
	second=('[second]' 'mount = second' 'model = dm5806')
	board dio4806 "${second[@]}" 'bus = devport' 'base = 0x310'
	faults 5 '0x310-0x31b, overlap those of \[board\] on line 1'
	board dio4806 "${second[@]}" 'bus = devport' 'base = 0x320'
	resolves 'base = 0x320'
	board dio4806 "${second[@]}" 'bus = sim'
	resolves 'bus = sim'
	board dio4806 '[second]' 'mount = ./x/../board/inner' 'model = dm5806' 'bus = sim'
	faults 5 'mount point of \[second\] overlaps'
	printf '[b]\nmount = .\nmodel = dio4806\nbus = sim\n' >mountpoints.ini
	faults 1 'would hide'
}

@test "a file over 1 MiB or 64 boards is refused" {
	board dio4806
	head -c $((1048576 - $(stat -c %s mountpoints.ini))) /dev/zero | tr '\0' '\n' >padding
	cat padding >>mountpoints.ini
	resolves 'model = dio4806'
	echo >>mountpoints.ini
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *'the limit is 1 MiB' ]]
	run -1 "$BOARDFS" check /dev/zero
	for n in $(seq 65); do printf '[b%d]\nmount = m%d\nmodel = dio4806\nbus = sim\n' "$n" "$n"; done >mountpoints.ini
	faults 257 'too many boards: the limit is 64'
}

@test "named lines and access rules are checked" {
	# shellcheck disable=SC2016
	for name in 'a b' '$(x)' -rf a/b port0 watchdog a.b 123456789012345678901234567890123; do
		board dio4806 "[board.lines.$name]" 'line = port0/bit0'
		faults 5 name
	done
	board dio4806 '[board.lines.a]' 'line = port0/bit0' '[board.lines.b]' 'line = port0/bit0' \
		'[board.lines.c]' 'line = port6/bit0' 'inital = on' 'safe = high' \
		'[board.lines.d]' 'line = port0/bit1' 'initial = on' 'excludes = d' \
		'[board.lines.e]' 'line = port1/bit0' 'initial = on' '[board.lines.f]' 'line = port1/bit1' 'dead_time = 1s' \
		'[board.access]' 'countr* = root 0660' 'port0 = root'
	faults 8 "already has the name 'a'"
	faults 10 'not a line of this board'
	faults 11 "did you mean 'initial'"
	faults 12 'not one of'
	faults 13 'd excludes itself'
	faults 20 'excludes no line'
	faults 24 'matches no file'
	faults 25 'GROUP MODE'
}

@test "control characters in the file do not reach the terminal" {
	board dio4806 $'\e[2Jkey = 1' $'k\xe2\x80\xaey = 1'
	faults 5 'control character'
	faults 6 'k\\xe2\\x80\\xaey'
}
