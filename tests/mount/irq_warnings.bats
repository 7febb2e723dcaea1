#!/usr/bin/env bats
# What boardfs check says about interrupt lines that the hardware may not honour.

load helper

# board NAME MODEL BASE [LINE...]: a section for a real board, which check does not touch.
board() {
	printf '[%s]\nmount = %s\nmodel = %s\nbus = ioport\nbase = %s\n' "$1" "$1" "$2" "$3"
	printf '%s\n' "${@:4}"
}

@test "check warns of an ONYX-MM on IRQ 7, and not of a board with a status register" {
	board a onyx-mm 0x300 'irq0 = 5' 'irq2 = 7' >a.ini
	run -0 "$BOARDFS" check a.ini
	[[ $output == *'a.ini:1: warning: [a] cannot tell its own edges on IRQ 7'* ]]
	{ board a onyx-mm 0x300 'irq = 5' && board b dm5806 0x320 'irq = 7'; } >a.ini
	run -0 "$BOARDFS" check a.ini
	[[ $output != *warning* ]]
}

@test "check warns of a DIO4806 that shares its line" {
	{ board a dio4806 0x300 'irq = 2' 'irq_select = 1' && board b 104-dio-48s 0x320 'irq = 9'; } >a.ini
	run -0 "$BOARDFS" check a.ini
	[[ $output == *'warning: [a] shares IRQ 2 with [b]'* ]]
	{ board a dio4806 0x300 'irq = 5' 'irq_select = 1' && board b dio4806 0x320 'irq = 3' 'irq_select = 2' &&
		board c dio4806 0x340 && board d dio4806 0x360; } >a.ini
	run -0 "$BOARDFS" check a.ini
	[[ $output != *warning* ]]
}
