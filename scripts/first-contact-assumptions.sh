# shellcheck shell=sh
# The steps that first-contact.sh --assumptions adds. Each settles a point that a manual leaves open.
# shellcheck disable=SC2154 # $from, $to and $got are first-contact.sh's

# agreed STEP OBSTACLE QUESTION: whether to go on with the step.
agreed() {
	say "--- $1"
	if [ -n "$2" ]; then
		skip "$1: $2"
		return 1
	fi
	ask "$3" && return
	skip "$1: declined"
	return 1
}

sources_in_use() {
	[ "$(cat irq/enable)" = none ] || echo "event sources are in use"
}

# in_use COUNTER...
in_use() {
	for counter; do
		if [ "$(cat "$counter/mode")" != none ]; then
			echo "$counter is in use"
			return
		fi
	done
}

# has_outputs PORT...
has_outputs() {
	for port; do
		if [ "$(cat "$port/direction")" != in ]; then
			echo "$port has outputs"
			return
		fi
	done
}

# keep FILE...: has restore() put back what they hold now.
keep() {
	for file; do
		get "$file" && later "$file" "$got" || return
	done
}

# run_counter COUNTER RATE: until restore().
run_counter() {
	later "$1/frequency" 0
	put "$1/frequency" "$2"
}

# events_of COMMAND...: leaves in $got how many events of $to the command gives.
events_of() {
	count_events && before=$got && "$@" && count_events && got=$((got - before))
}

# One write, so that the pulse is as short as the bus allows.
pulse() {
	put "$from/bit0" '1
0'
}

# Starts with $from low, and with every change of $to an event.
listen_to_cable() {
	remember_port && keep "$to/watch" "$to/match" && later irq/enable none &&
		put "$from/direction" low && put "$to/watch" 255 && put "$to/match" off
}

# A DM5806 latches bit 0 or bit 3. A falling edge that it took for a rising one adds a pulse.
judge_port_edges() {
	for bit in 0 3; do
		for level in 1 0; do
			events_of put "$from/bit$bit" $level || return
			[ "$got" -ne 1 ] || continue
			fail "$to gives $got events as bit$bit goes to $level; its latch may take the falling edge"
			return 1
		done
	done
	pass "$to gives one event for each edge"
}

judge_port_latch() {
	events_of pulse || return
	if [ "$got" -eq 0 ]; then
		fail "$to does not latch a pulse; on a DIO4806, mode bit 4 or 5 may have the other sense"
		latches=false
		return 1
	fi
	pass "$to latches a pulse"
}

# The pull-ups hold the lines high in between, so only a latch that went low can move them.
judge_output_latch() {
	put "$from/value" 255 && put "$from/direction" in &&
		events_of put "$from/direction" high || return
	if [ "$got" -eq 0 ]; then
		pass "$from keeps its levels while it is an input"
	else
		fail "$from forgets its levels while it is an input; 'high' always dips, though the log may not say so"
	fi
}

# On a board that closes its buffers for any mode word, the half that stays low rises for a moment.
judge_open_buffers() {
	put "$to/watch" 0x0f && events_of put "$from/direction" 0x0f || return
	if [ "$got" -eq 0 ]; then
		pass "the low outputs of $from stay low in a direction change"
	else
		fail "the low outputs of $from rise in a direction change, and the log does not say so; set all directions at start-up"
	fi
}

judge_direction_change() {
	[ "$(cat "$from/pull") $(cat "$to/pull")" = 'up up' ] || return 0
	case $(cat model)/$from:$to in
	dio4806/*) judge_output_latch ;;
	104-*/port2:port5) [ -n "$(has_outputs port0 port1)" ] || judge_open_buffers ;;
	104-*/port5:port2) [ -n "$(has_outputs port3 port4)" ] || judge_open_buffers ;;
	esac
}

test_port_events() {
	agreed "events of $to" "$(sources_in_use)" "Drive $from again, and raise events on $to?" ||
		return
	listen_to_cable && judge_port_edges &&
		if grep -q "^$to latched" irq/sources; then
			judge_port_latch && judge_direction_change
		fi
	restore
}

hold() {
	put "$from/bit0" "$1" && sleep 1
}

# A second is two periods. A chip that looks at one line with each pulse has it once in eight.
judge_sampling() {
	for level in 1 0; do
		events_of hold $level || return
		[ "$got" -eq 0 ] || continue
		fail "$to misses a change of two periods of its sample_clock; allow nine, and expect a record for each line"
		return
	done
	pass "$to sees a change within two periods of its sample_clock"
}

test_sampling() {
	obstacle=$({ sources_in_use && in_use counter0 counter1; } | head -n 1)
	[ "$(cat counter0/clock) $(cat counter1/clock)" = 'internal cascade' ] ||
		obstacle="counter1 is not cascaded from the oscillator"
	agreed "the sampling clock of $to" "$obstacle" \
		"Drive $from again, raise events on $to, and run counter1? This drives OUT0 and OUT1." || return
	listen_to_cable && remember_counter counter0 && remember_counter counter1 &&
		run_counter counter1 2Hz && keep "$to/sample_clock" &&
		put "$to/sample_clock" counter1 && judge_sampling
	restore
}

# Enabling a strobed port sends a bit set/reset command whose bits read as "A and B are outputs".
test_buffer_direction() {
	obstacle=$({ sources_in_use && has_outputs port2; } | head -n 1)
	agreed "the buffer of $to" "$obstacle" \
		"Each wire needs its resistor, since $to may drive too. Strobe $from, which drives two lines of port2?" ||
		return
	if remember_port && put "$from/direction" low && later "$from/mode" basic &&
		put "$from/mode" strobed && later irq/enable none && put irq/enable "$from" &&
		put "$from/value" 85 && get "$to/value"; then
		if [ "$got" -eq 85 ]; then
			pass "$to stays an input while $from is strobed"
		else
			fail "the buffer of $to turns round when a strobed port is enabled; do not use strobed mode"
		fi
	fi
	restore
}

# set_pacer CHANNELS RATE TRIGGER
set_pacer() {
	remember_counter counter1 && remember_counter counter2 &&
		keep adc/channels adc/rate adc/trigger &&
		put adc/channels "$1" && put adc/rate "$2" && put adc/trigger "$3"
}

# rows SECONDS COUNT: up to that many rows of adc/stream, from now on.
# BusyBox's timeout leaves a process behind, which must not hold the stream open.
rows() {
	timeout "$1" head -n $(($2 + 1)) adc/stream 2>/dev/null 9<&- | sed 1d
}

# One row may have been on its way as the gate closed.
judge_gate() {
	if [ "$(rows 5 2 | wc -l)" -lt 2 ]; then
		fail "pacer-gated gives no samples while port0/bit0 is high"
		return
	fi
	put port1/bit0 0 || return
	if [ "$(rows 2 2 | wc -l)" -lt 2 ]; then
		pass "a low port0/bit0 pauses pacer-gated"
	else
		fail "a low port0/bit0 does not pause pacer-gated; it only delays the start"
	fi
}

test_gate() {
	agreed "the pacer's gate" "$(in_use counter1 counter2)" \
		"Drive port1/bit0 again, and run the pacer on OUT2?" || return
	if keep port1/bit0 && put port1/bit0 1 && set_pacer 0 200Hz pacer-gated; then
		if { command exec 9<adc/stream; } 2>/dev/null; then
			judge_gate
		else
			refused read adc/stream
		fi
	fi
	restore
}

# A counter that goes on to 15 wastes four conversions in five. A busy machine loses far fewer.
test_wrapping_scan() {
	agreed "a scan that wraps" "$(in_use counter1 counter2)" "Run the pacer on OUT2?" || return
	if set_pacer 7-0 100Hz pacer; then
		if [ "$(rows 5 20 | grep -c '^[^,]*,[^,][^,]*,[^,]')" -ge 10 ]; then
			pass "a scan goes on from ain7 to ain0"
		else
			fail "a scan from ain7 to ain0 loses most of its samples; use one that does not wrap"
		fi
	fi
	restore
}

# In mode 0, OUT falls before the source is enabled, and rises once at the end of the count.
judge_counter_edge() {
	put "$to/mode" 0 && count_events && before=$got && put "$to/count" 2 || return
	tries=0
	while get "$to/output" && [ "$got" = 0 ] && [ $tries -lt 50 ]; do
		tries=$((tries + 1))
	done
	if [ "$got" != 1 ]; then
		skip "the edge of $to: it does not count"
	elif count_events && [ $((got - before)) -eq 1 ]; then
		pass "$to reports the rising edge"
	else
		fail "$to does not report the rising edge; its latch may take the falling one, or be on another source"
	fi
}

test_counter_edge() {
	obstacle=$({ sources_in_use && in_use counter[0-9]; } | head -n 1)
	upstream=
	for counter in counter[0-9]; do
		case $(cat "$counter/clock") in
		internal) clocked=true upstream= ;;
		external) clocked=false ;;
		esac
		[ "$counter" != "$to" ] || break
		upstream=$counter
	done
	$clocked || obstacle="it has an external clock"
	agreed "the edge of $to" "$obstacle" "Run the counters again, and raise an event?" || return
	remember_counter counter0 && remember_counter counter1 && remember_counter counter2 &&
		{ [ -z "$upstream" ] || run_counter "$upstream" 100kHz; } &&
		later irq/enable none && judge_counter_edge
	restore
}

judge_short_pulses() {
	for tries in 1 2 3 4 5; do
		events_of pulse || return
		[ "$got" -eq 0 ] || continue
		fail "$to loses short pulses in this computer's interrupt controller; stretch them, or count them"
		return
	done
	pass "$to reports the shortest pulse that $from can send; a shorter one may still be lost"
}

test_short_pulses() {
	agreed "short pulses on $to" "$(sources_in_use)" "Drive $from again, and raise events?" || return
	remember_port && later irq/enable none && put "$from/direction" low && judge_short_pulses
	restore
}

# After a cable whose wires all follow.
cable_assumptions() {
	latches=true
	! grep -q "^$to [a-z+]*latched" irq/sources || test_port_events
	[ ! -e "$to/sample_clock" ] || ! $latches || test_sampling
	case $(cat model)/$from:$to in
	dm?806/port[01]:port[01]) ! grep -q '^S2: all closed' jumpers || test_buffer_direction ;;
	diamond-*/port1:port0) test_gate ;;
	esac
}

# After a wire to an interrupt pin. One that has a latch holds its request until it is served.
pin_assumptions() {
	! grep -q "^$to irq" irq/sources || test_short_pulses
}

# Those that need no wire.
board_assumptions() {
	[ ! -d ain7 ] || [ -d ain8 ] || test_wrapping_scan
	for to in counter[0-9]; do
		! grep -q "^$to latched" irq/sources || test_counter_edge
	done
}
