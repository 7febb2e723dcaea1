#!/usr/bin/env bats
# Polled capture against the real clock. It catches nothing unless it gets a core to itself.
# suite: alone

load helper
load stream

# capture_in_real_time RATE ROWS ROW_TIME: a row has five cells.
capture_in_real_time() {
	mount_stream 'adc/channels = 13-1' "adc/rate = $1"
	echo real >sim/clock
	open_stream
	head -n $(($2 + 1)) <&8 >"$T/out"
	read -r count empty < <(audit "$T/out" "$3")
	[ "$count" -eq "$2" ]
	# With every cell empty, the columns would prove nothing.
	[ "$empty" -lt $((5 * $2)) ]
	[ "$(cat adc/lost)" -ge "$empty" ]
}

# At 100 kHz a result is valid for 2 us, in which a sanitized simulator cannot be read three times.
@test "in real time, at full speed, nothing lands in the wrong column and every loss is counted" {
	local hertz=${TOP_RATE:-100000}
	capture_in_real_time "$hertz" 20000 "$((5000000 / hertz))e-6"
}

@test "in real time, the thread that polls without pause delivers samples" {
	capture_in_real_time 20kHz 4000 0.00025
}
