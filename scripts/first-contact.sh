#!/bin/sh
# Tests a mounted board's ports, counters and analog channels through its files. See docs/getting-started/first-contact.md.
# It asks before it drives any pin, and puts back what it changed.
set -u
export LC_ALL=C

usage() {
	cat >&2 <<'END'
Usage: first-contact.sh [--assumptions] MOUNT [FROM:TO...]
Each FROM:TO is a loop-back cable from one port to another. The default is port1:port0.
aout0:ain0 is a wire from an analog output to an input, and port1:ext one from bit 0 of a port
to an interrupt pin (ext, ext1 or ext2).
--assumptions adds steps for what the board's manual leaves open.
Exit status: 0 all passed, 1 a failure, 2 usage, 3 no failure but something was skipped.
END
	exit 2
}

passed=0
failed=0
skipped=0
undo=
tested=

printable() {
	tr -c '\n -~' '?'
}

say() {
	printf '%s\n' "$*" | printable
}

pass() {
	passed=$((passed + 1))
	say "ok    $*"
}

fail() {
	failed=$((failed + 1))
	say "FAIL  $*"
}

skip() {
	skipped=$((skipped + 1))
	say "skip  $*"
}

# Only a plain yes counts. The end of the input is a no.
ask() {
	printf '%s [y/N] ' "$1"
	read -r answer || answer=
	case $answer in
	[yY] | [yY][eE][sS]) say "-> yes" ;;
	*)
		say "-> no"
		return 1
		;;
	esac
}

refused() {
	if [ -w "$2" ] || [ "$1" = read ]; then
		fail "cannot $1 $2; last_error: $(cat last_error 2>&1)"
	else
		fail "cannot $1 $2: this user may not, or the board is no longer mounted"
	fi
	return 1
}

# get FILE: leaves its text in $got.
get() {
	got=$(cat "$1" 2>/dev/null) || refused read "$1"
}

put() {
	{ echo "$2" >"$1"; } 2>/dev/null || refused write "$1"
}

# later FILE VALUE: a write for restore(), which makes the newest first.
later() {
	undo="$1 $2
$undo"
}

restore() {
	# A step may hold adc/stream open there.
	exec 9<&-
	while read -r undo_file undo_value; do
		[ -z "$undo_file" ] || put "$undo_file" "$undo_value" ||
			say "      NOT RESTORED: $undo_file should be given '$undo_value'"
	done <<END
$undo
END
	undo=
}

interrupted() {
	trap '' HUP INT QUIT PIPE TERM
	restore
	say
	say "Interrupted."
	exit 1
}

# pins PATTERN: where the matching paths are on the connectors, such as "P2-47".
pins() {
	sed -n "s|^connector=\([^ ]*\) pin=\([0-9]*\) .*path=$1\( .*\)\{0,1\}\$|\1-\2|p" pinout |
		head -n 1
}

wire() {
	echo "$from/bit$1 (pin $(pins "$from/bit$1")) to $to/bit$1 (pin $(pins "$to/bit$1"))"
}

describe_board() {
	say "boardfs first contact, $(date -u '+%Y-%m-%d %H:%M UTC'), $(uname -srm)"
	for file in info health jumpers status irq/enable watchdog; do
		say "--- $file"
		say "$(cat "$file" 2>&1)"
	done
	say "--- directions and clocks"
	for file in port[0-9]/direction counter[0-9]/clock; do
		[ ! -e "$file" ] || say "$file=$(cat "$file" 2>&1)"
	done
}

# Prints why the cable cannot be tested as the board is set up, if so.
cable_obstacle() {
	if [ ! -e "$from/set" ]; then
		echo "$from cannot be an output"
	elif [ -d "$to" ] && [ "$(cat "$to/direction")" != in ]; then
		echo "$to has outputs, and two outputs must never be wired together"
	fi
	for port in "$from" "$to"; do
		if [ -e "$port/mode" ] && [ "$(cat "$port/mode")" != basic ]; then
			echo "$port is not in basic mode"
		elif [ -e "$port/float" ] && [ "$(cat "$port/float")" != 0 ]; then
			echo "the buffers of $port are off"
		fi
	done
}

warn_of_side_effects() {
	names=$(sed -n "s|.* path=$from/bit. line=||p" pinout | sort -u | tr '\n' ' ')
	[ -z "$names" ] || say "These named lines will switch: $names"
	[ "$(cat irq/enable)" = none ] || say "Event sources are enabled, so this may raise events."
	[ "$(cat "$from/direction")" != out ] || return 0
	for port in port[0-9]; do
		if [ "$port" != "$from" ] && [ "$(cat "$port/direction")" != in ]; then
			say "Changing the direction of $from may glitch the outputs of $port."
		fi
	done
}

# A walking one and a walking zero find open, crossed and shorted wires.
send_patterns() {
	not_high=0
	not_low=0
	ever_high=0
	always_high=255
	misread=0
	for pattern in 0 1 2 4 8 16 32 64 128 255 254 253 251 247 239 223 191 127; do
		put "$from/value" "$pattern" && get "$from/value" || return
		misread=$((misread | (got ^ pattern)))
		get "$to/value" || return
		not_high=$((not_high | (pattern & ~got)))
		not_low=$((not_low | (got & ~pattern)))
		ever_high=$((ever_high | got))
		always_high=$((always_high & got))
	done
}

judge_wires() {
	[ $((not_high | not_low)) -ne 0 ] || pass "$from to $to: all 8 lines follow"
	for bit in 0 1 2 3 4 5 6 7; do
		if [ $((always_high >> bit & 1)) -eq 1 ]; then
			fail "$(wire $bit): always reads 1; is the wire missing?"
		elif [ $((ever_high >> bit & 1)) -eq 0 ]; then
			fail "$(wire $bit): always reads 0; is the wire missing, or grounded?"
		elif [ $(((not_high | not_low) >> bit & 1)) -eq 1 ]; then
			fail "$(wire $bit): does not follow; is the wire crossed, shorted or loose?"
		fi
	done
}

judge_read_back() {
	[ "$misread" -ne 0 ] || return 0
	advice="is a pin shorted, or heavily loaded?"
	case $misread/$(cat model)/$from in
	255/dio4806/port[135]) advice="mode bit 2 may have the other sense, so that 'in' drives the port; connect nothing to P3" ;;
	255/dm?806/*) advice="its buffers may not allow it; keep probe = no" ;;
	esac
	fail "$from does not read back what it is given; $advice"
}

# A DM5806 shows a reset only by its outputs. Once it seems reset, it takes no write but a restart.
explain_reset() {
	case $(cat model)/$(cat health) in
	dm?806/reset) ;;
	*) return ;;
	esac
	fail "$from does not read back what it is given; unless a pin is shorted or the power failed, set probe = no"
	! ask "$from cannot be put back without a restart. Apply the start-up settings to the whole board?" ||
		put health restart
}

# With its buffer closed, the port must stop driving a level that its pulls do not give.
test_floating() {
	get "$to/pull" || return
	pulled=0
	[ "$got" != up ] || pulled=255
	[ "$(cat "$from/pull")" = "$got" ] || return 0
	later "$from/float" 0
	put "$from/value" $((255 - pulled)) && put "$from/float" 1 && get "$to/value" || return
	if [ "$got" -eq $pulled ]; then
		pass "$from lets go of its pins when it floats"
	else
		fail "$from still drives its pins when it floats; do not rely on portN/float"
	fi
}

# Notes how to put port $from back as it is now.
remember_port() {
	get "$from/direction" || return
	direction=$got
	if [ "$direction" = in ]; then
		later "$from/direction" in
	else
		get "$from/value" && later "$from/direction" "$direction $got"
	fi
}

test_cable() {
	say "--- $from to $to"
	obstacle=$(cable_obstacle | head -n 1)
	if [ -n "$obstacle" ]; then
		skip "$from to $to: $obstacle"
		return
	fi
	say "The cable needs these wires:"
	for bit in 0 1 2 3 4 5 6 7; do
		say "  $(wire $bit)"
	done
	warn_of_side_effects
	if ! ask "Nothing else may be connected to $from. Drive its 8 pins high and low?"; then
		skip "$from to $to: declined"
		return
	fi
	follows=false
	if remember_port && put "$from/direction" out && send_patterns; then
		judge_wires
		judge_read_back
		[ $((not_high | not_low)) -ne 0 ] || follows=true
		[ ! -e "$from/float" ] || ! $follows || test_floating
		tested="$tested $from $to"
	else
		explain_reset
	fi
	restore
	! $assumptions || ! $follows || cable_assumptions
}

# Leaves in $got the events of source $to so far. Writing irq/enable collects what is latched.
count_events() {
	put irq/enable "$to" && get irq/counts || return
	got=$(echo "$got" | sed -n "s/^$to=//p")
}

judge_edges() {
	count_events && before=$got && put "$from/bit0" 1 &&
		count_events && risen=$got && put "$from/bit0" 0 && count_events || return
	case $((risen - before))/$((got - risen)) in
	1/0) pass "$to reports the rising edge" ;;
	0/1) fail "$to reports the falling edge; if irq_edge is not falling, the board has it inverted" ;;
	0/0) fail "$to reports no edge; check the wire, and the keys that select this source" ;;
	*) fail "$to reports $((got - before)) events for one pulse" ;;
	esac
}

# test_strobe PORT: bit 7 is high at the strobe's rising edge, and bit 6 at its falling one.
test_strobe() {
	later "$1/mode" basic
	put "$1/mode" strobed || return
	for pattern in 128 129 65 64 0; do
		put "$from/value" $pattern || return
	done
	get "$1/value" || return
	case $((got >> 6)) in
	2) pass "$1 is strobed by the rising edge of $to" ;;
	1) fail "$1 is strobed by the falling edge of $to; set irq_edge = falling" ;;
	*) fail "$1 is not strobed by $to; check its strobe jumper" ;;
	esac
}

# The ports that $to strobes, and that a tested cable joins to $from.
test_strobes() {
	put irq/enable none || return
	for port in port[024]; do
		case "$tested " in
		*" $from $port "*) ! grep -q "EXTINT${to#ext} ($port strobe)" jumpers || test_strobe "$port" ;;
		esac
	done
}

test_interrupt_pin() {
	say "--- $from to $to"
	obstacle=$(cable_obstacle | head -n 1)
	[ "$(cat irq/enable)" = none ] || obstacle="event sources are in use"
	if [ -n "$obstacle" ]; then
		skip "$from to $to: $obstacle"
		return
	fi
	say "Wire $from/bit0 (pin $(pins "$from/bit0")) to the pin EXTINT${to#ext}."
	warn_of_side_effects
	if ! ask "Nothing else may be connected to $from. Drive its 8 pins, and raise an event?"; then
		skip "$from to $to: declined"
		return
	fi
	remember_port && later irq/enable none && put "$from/direction" low && judge_edges &&
		test_strobes
	restore
	! $assumptions || pin_assumptions
}

# calculate EXPRESSION: prints its value. holds CONDITION: tests it.
calculate() {
	awk "BEGIN { print ($1) }"
}

holds() {
	[ "$(calculate "$1")" = 1 ]
}

# near A B: within 5% of the input range.
near() {
	holds "$1 - ($2) < $top / 20 && $2 - ($1) < $top / 20"
}

# loop_back VOLTS: leaves what the output holds in $sent, and what the input reads in $got.
loop_back() {
	put "$from/voltage" "$1" && get "$from/voltage" && sent=$got && get "$to/voltage"
}

# The manual gives unipolar ranges of 10 V / gain, and the maker's product page 5 V / gain.
judge_scale() {
	if holds "$gain > 0.95 && $gain < 1.05" && near "$got" "$sent"; then
		pass "$to follows $from, so the range is $range"
		case $range in
		+-*) say "note  a bipolar range says nothing about unipolar_span" ;;
		esac
		return
	fi
	advice="check the wire, J5 and ain_range"
	if [ "${range#0-}" != "$range" ] && holds "$gain > 1.9 && $gain < 2.1"; then
		advice="if J5 is as 'jumpers' says, set unipolar_span = 5V and ain_range = 0-$(calculate "$top / 2")V"
	elif [ "${range#0-}" != "$range" ] && holds "$gain > 0.475 && $gain < 0.525"; then
		advice="if J5 is as 'jumpers' says, set unipolar_span = 10V and ain_range = 0-$(calculate "$top * 2")V"
	fi
	fail "$to reads $got V for $sent V from $from; $advice"
}

# Both levels lie within half of the declared range, in case that is the true one.
test_scale() {
	get adc/range || return
	range=$got
	top=${range#*-}
	top=${top%V}
	high=$(calculate "$top < 5 ? $top * 0.4 : 2")
	loop_back "$(calculate "$high / 4")" || return
	low_sent=$sent
	low_got=$got
	loop_back "$high" || return
	gain=$(calculate "$sent == $low_sent ? 0 : ($got - ($low_got)) / ($sent - $low_sent)")
	level=$got
	judge_scale
}

# A busy machine loses some samples, but those that come must be right.
test_stream() {
	for file in adc/channels adc/rate adc/trigger; do
		get $file && later $file "$got" || return
	done
	put adc/channels "${to#ain}" && put adc/rate 200Hz && put adc/trigger pacer || return
	samples=$(timeout 5 head -n 21 adc/stream 2>/dev/null | sed '1d; s/.*,//; /^$/d')
	wrong=0
	right=0
	for sample in $samples; do
		if near "$sample" "$level"; then
			right=$((right + 1))
		else
			wrong=$((wrong + 1))
		fi
	done
	if [ $right -gt 0 ] && [ $wrong -eq 0 ]; then
		pass "adc/stream gives $right of 20 samples, and they agree with $to"
	else
		fail "adc/stream gives $right right and $wrong wrong samples of 20; do not rely on it"
	fi
}

test_analog() {
	say "--- $from to $to"
	say "Wire $from (pin $(pins "$from")) to $to (pin $(pins "$to")); in differential mode, ground -VIN."
	[ "$(cat irq/enable)" = none ] || say "Event sources are enabled, so this may raise events."
	if ! ask "Nothing else may be connected to $from. Drive it up to 2 V, and run the pacer on OUT2?"; then
		skip "$from to $to: declined"
		return
	fi
	get "$from/raw" && later "$from/raw" "$got" && test_scale && test_stream
	restore
}

# Mode 0 takes OUT low and mode 2 takes it high; "none" then leaves it there, and clears bcd.
remember_counter() {
	get "$1/bcd" && later "$1/bcd" "$got" && get "$1/output" || return
	later "$1/mode" none
	later "$1/mode" $((got * 2))
}

test_counter_modes() {
	for mode in 0 2; do
		put "$1/mode" $mode && get "$1/status" || return
		case $got in
		*" output=$((mode / 2)) "*"mode=$mode "*) ;;
		*)
			fail "$1 does not take mode $mode: $got"
			return 1
			;;
		esac
	done
	pass "$1 takes modes 0 and 2, and OUT follows"
}

# Two changes, because the first may only be the count being loaded.
test_counting() {
	put "$1/count" 9973 || return
	last=9973
	changes=0
	tries=0
	while [ $changes -lt 2 ] && [ $tries -lt 50 ]; do
		get "$1/count" || return
		[ "$got" = "$last" ] || changes=$((changes + 1))
		last=$got
		tries=$((tries + 1))
	done
	if [ $changes -lt 2 ]; then
		fail "$1 stays at $last on its $clock clock; check its clock jumper, and that its gate is high"
		return 1
	fi
	pass "$1 counts on its $clock clock"
}

# Each counter is left standing with OUT high, since OUT may gate another, until a cascade needs it.
test_clocks() {
	running=
	for counter in counter[0-9]; do
		get "$counter/clock" || return
		clock=$got
		upstream=$running
		running=
		if [ "$clock" = external ]; then
			say "note  $counter has an external clock, so counting is not tested"
		elif [ "$clock" = cascade ] && [ -z "$upstream" ]; then
			say "note  $counter gets no clock from the one before, so counting is not tested"
		elif [ "$clock" = cascade ] && [ "$(cat "$counter/gate" 2>/dev/null)" = cascade ]; then
			say "note  $counter is clocked and gated by OUT1, so counting is not tested"
		elif { [ "$clock" = internal ] || put "$upstream/count" 4; } && test_counting "$counter"; then
			running=$counter
		fi
		put "$counter/mode" 2 || return
	done
}

# On the Diamond-MM, port0/bit2 is the gate of counter 0, and the cable may be holding it low.
cable_closes_gate() {
	case $(cat model)/$cables in
	diamond-mm*port1:port0*) [ "$(cat port0/bit2)$(cat port1/bit2)" = 00 ] ;;
	*) false ;;
	esac
}

test_counters() {
	say "--- counters"
	for counter in counter[0-9]; do
		get "$counter/mode" || return
		if [ "$got" != none ]; then
			skip "counters: $counter is in use, and could not be put back as it is"
			return
		fi
	done
	moved="their OUT pins"
	open_gate=false
	if cable_closes_gate; then
		moved="$moved, and port1/bit2 to open the gate of counter0"
		open_gate=true
	fi
	if ! ask "Run the counters? This drives $moved."; then
		skip "counters: declined"
		return
	fi
	sound=true
	if $open_gate; then
		later port1/bit2 0
		put port1/bit2 1 || sound=false
	fi
	for counter in counter[0-9]; do
		remember_counter "$counter" && test_counter_modes "$counter" || sound=false
	done
	! $sound || test_clocks
	restore
}

test_board() {
	say "--- the board"
	get health || return
	if [ "$got" != ok ]; then
		fail "the board's health is '$got'; check its power, seating and address"
		return
	fi
	pass "health is ok"
	get watchdog || return
	if [ "$got" != off ]; then
		skip "ports and counters: the watchdog is in use, so something is controlling this board"
		return
	fi
	for cable in $cables; do
		from=${cable%:*}
		to=${cable#*:}
		case $to in
		ain*) test_analog ;;
		ext*) test_interrupt_pin ;;
		*) test_cable ;;
		esac
	done
	[ ! -d counter0 ] || test_counters
	! $assumptions || board_assumptions
}

summarise() {
	if [ $failed -gt 0 ]; then
		say "--- the latest register accesses"
		grep -v access=check trace 2>&1 | tail -n 24 | printable
	fi
	say "--- result"
	untested=
	for port in port[0-9]; do
		case "$tested " in
		*" $port "*) ;;
		*) untested="$untested $port" ;;
		esac
	done
	[ -z "$untested" ] || say "Ports not tested:$untested"
	if [ -d aout0 ] && [ "${cables#*ain}" = "$cables" ]; then
		say "Analog channels not tested: name a wire such as aout0:ain0"
	fi
	$assumptions || say "Assumptions about the manual not tested: add --assumptions"
	say "first contact: $passed ok, $failed failed, $skipped skipped"
}

assumptions=false
if [ "${1-}" = --assumptions ]; then
	assumptions=true
	shift
	# shellcheck source=first-contact-assumptions.sh
	. "$(dirname "$0")/first-contact-assumptions.sh"
fi
case ${1--} in
-* | '') usage ;;
esac
if [ ! -e "$1/pinout" ] || [ ! -d "$1/port0" ] || ! CDPATH='' cd "$1"; then
	say "first-contact.sh: no board is mounted at $1" >&2
	exit 2
fi
shift
[ $# -gt 0 ] || set -- port1:port0
for cable; do
	case $cable in
	port[0-5]:ext | port[0-5]:ext[12])
		[ -d "${cable%:*}" ] && grep -q "^${cable#*:}=" irq/counts && continue
		;;
	port[0-5]:port[0-5] | aout[01]:ain[0-9] | aout[01]:ain1[0-5])
		[ -d "${cable%:*}" ] && [ -d "${cable#*:}" ] && [ "${cable%:*}" != "${cable#*:}" ] && continue
		;;
	esac
	say "first-contact.sh: '$cable' is not two different ports of this board, such as port1:port0, nor a wire such as aout0:ain0 or port1:ext" >&2
	exit 2
done
cables=$*

trap interrupted HUP INT QUIT PIPE TERM
describe_board
test_board
summarise
[ $failed -eq 0 ] || exit 1
[ $skipped -eq 0 ] || exit 3
