#!/usr/bin/env bats
# scripts/first-contact.sh --assumptions, on boards that take each reading of their manuals.
# shellcheck disable=SC2034 # contact reads OPTIONS

load helper
load first_contact

OPTIONS=(--assumptions)
YES='y y y y y y'

# The script's sleep steps the board's clock instead.
step_for_sleep() {
	rm "$T/bin/sleep"
	# shellcheck disable=SC2016
	printf '#!/bin/sh\necho "$1s" >"%s/sim/advance"\n' "$B" >"$T/bin/sleep"
	chmod +x "$T/bin/sleep"
}

# Events stay in the log, and so in the counts.
settings() {
	snapshot | grep -v irq/counts
	grep -r . --include={watch,match,sample_clock,channels,rate,trigger} .
}

# settles ANSWERS CABLE FAILURE: that is the only failure, if any. The board is left as it was.
settles() {
	local before
	before=$(settings)
	contact "$([ -n "$3" ] && echo 1 || echo 3)" "$1" "$2"
	[[ $(failures) == "$3"* && $(failures | wc -l) -le 1 ]] || fail "$output"
	[[ $output != *'NOT RESTORED'* && $output != *'FAIL  cannot'* ]] || fail "$output"
	diff <(echo "$before") <(settings)
}

@test "every model passes under the quirks that its driver is right with, and is put back" {
	for model in "${MODELS[@]}"; do
		fresh "$model" 'sim/wires = port1 port0' 'sim_quirks = all'
		before=$(settings)
		contact 0 "$YES"
		[[ $output != *'add --assumptions'* ]]
		diff <(echo "$before") <(settings)
	done
}

@test "a step that is declined moves no pin" {
	for case in 'dio4806 2' 'dm5806 1 buffer_bypass=yes' '104-dio-48s 1' 'diamond-mm 1'; do
		read -r model steps key <<<"$case"
		fresh "$model" 'sim/wires = port1 port0' "$key"
		OPTIONS=()
		contact 3 y
		said 'add --assumptions$'
		pins=$(grep '^[01].$' sim/pins.vcd)
		fresh "$model" 'sim/wires = port1 port0' "$key"
		OPTIONS=(--assumptions)
		contact 3 y
		said " 0 failed, $((steps + 1)) skipped\$"
		[ "$(grep '^[01].$' sim/pins.vcd)" = "$pins" ]
	done
}

@test "the steps leave sources and counters that are in use alone" {
	fresh dio4806 'sim/wires = port1 port0' 'irq/enable = port2'
	contact 3 'y n'
	said '^skip  events of port0: event sources are in use'
	is irq/enable port2
	fresh dio4806 'sim/wires = port1 port0' 'counter1/frequency = 1kHz'
	contact 3 "$YES"
	said '^skip  the sampling clock of port0: counter0 is in use'
	is counter1/frequency 1000
}

@test "a DIO4806's mode bits, output latches and sampling clock are settled" {
	step_for_sleep
	while read -r quirk failure; do
		fresh dio4806 'sim/clock = manual' 'sim/wires = port1 port0' "sim_quirks = $quirk" \
			'port0/watch = 0xf0' 'port0/match = 0x50'
		[[ $quirk == inverted-* ]] && answers='y y n' || answers='y y y n'
		settles "$answers" port1:port0 "$failure"
	done <<-END
		none
		inverted-enable port0 does not latch a pulse
		inverted-clock-select port0 does not latch a pulse
		forgotten-latch port1 forgets its levels
		line-by-line port0 misses a change of two periods
	END
}

@test "a DM5806's edge is settled for a line of port C, and for a counter" {
	for source in pc0 pc3; do
		fresh dm5806 'sim/wires = port1 port2' "irq_source = $source"
		settles 'y y n' port1:port2 ''
		said '^ok    port2 gives one event for each edge'
		fresh dm5806 'sim/wires = port1 port2' "irq_source = $source" 'sim_quirks = other-edge'
		settles 'y y n' port1:port2 "port2 gives 3 events as bit${source#pc} goes to 0"
	done
	for n in 0 2; do
		fresh dm5806 "irq_source = ot$n"
		settles 'n n y' port1:port0 ''
		said "^ok    counter$n reports the rising edge"
		fresh dm5806 "irq_source = ot$n" 'sim_quirks = other-edge'
		settles 'n n y' port1:port0 "counter$n does not report the rising edge"
	done
}

@test "a DM5806's edge is settled for ext" {
	fresh dm5806 'sim/wires = port1/bit0 ext' 'sim_quirks = other-edge'
	settles 'y n' port1:ext 'ext reports the falling edge'
}

@test "a DM5806's buffers are seen to turn at a bit set/reset command" {
	for cable in port1:port0 port0:port1; do
		fresh dm5806 'sim/wires = port1 port0' 'buffer_bypass = yes'
		settles 'y y n' $cable ''
		said "^ok    ${cable#*:} stays an input"
		fresh dm5806 'sim/wires = port1 port0' 'buffer_bypass = yes' 'sim_quirks = turning-buffers'
		settles 'y y n' $cable "the buffer of ${cable#*:} turns round"
	done
}

@test "a 104-DIO's buffers are seen to close with tri-stating off" {
	for cable in port2:port5 port5:port2; do
		fresh 104-dio-48s 'sim/wires = port2 port5'
		settles 'y y n' $cable ''
		said "^ok    the low outputs of ${cable%:*} stay low"
		fresh 104-dio-48s 'sim/wires = port2 port5' 'sim_quirks = closed-buffers'
		settles 'y y n' $cable "the low outputs of ${cable%:*} rise"
	done
}

@test "a Diamond-MM's gate is seen to pause the pacer, or only to delay it" {
	for dma in none 1; do
		fresh diamond-mm 'sim/wires = port1 port0' "dma = $dma"
		settles 'y y n' port1:port0 ''
		said '^ok    a low port0/bit0 pauses pacer-gated'
		fresh diamond-mm 'sim/wires = port1 port0' "dma = $dma" 'sim_quirks = start-only-gate'
		settles 'y y n' port1:port0 'a low port0/bit0 does not pause'
	done
}

@test "a signal while the gate is tested closes the stream, and puts all back" {
	fresh diamond-mm 'sim/wires = port1 port0'
	before=$(settings)
	rm "$T/bin/wc"
	# shellcheck disable=SC2016
	printf '#!/bin/sh\nkill "$SCRIPT_PID"\nexec %s wc "$@"\n' "$(command -v busybox)" >"$T/bin/wc"
	chmod +x "$T/bin/wc"
	# shellcheck disable=SC2016
	run -1 env PATH="$T/bin:/bin" sh -c 'SCRIPT_PID=$$ exec dash "$0" --assumptions "$1"' \
		"$SCRIPT" "$B" <<<$'y\ny'
	said '^Interrupted'
	diff <(echo "$before") <(settings)
}

@test "a differential scan is seen to wrap at 8, or not" {
	fresh diamond-mm 'ain_mode = differential'
	settles 'n n y' port1:port0 ''
	said '^ok    a scan goes on from ain7 to ain0'
	fresh diamond-mm 'ain_mode = differential' 'sim_quirks = wide-scan'
	settles 'n n y' port1:port0 'a scan from ain7 to ain0 loses most'
}

@test "an interrupt controller is seen to drop an ONYX-MM's short pulses" {
	fresh onyx-mm 'sim/clock = manual' 'sim/wires = port1/bit0 ext'
	settles 'y y n' port1:ext ''
	said '^ok    ext reports the shortest pulse'
	fresh onyx-mm 'sim/clock = manual' 'sim/wires = port1/bit0 ext' 'sim_quirks = dropped-requests'
	# The time between two steps of the script, in which the processor takes what is waiting.
	rm "$T/bin/cat"
	printf '#!/bin/sh\necho 1ms >"%s/sim/advance"\nexec %s cat "$@"\n' "$B" \
		"$(command -v busybox)" >"$T/bin/cat"
	chmod +x "$T/bin/cat"
	settles 'y y n' port1:ext 'ext loses short pulses'
	said '^ok    ext reports the rising edge'
}
