#!/usr/bin/env bats
# Long work on one board must not hold up the timers of another, its watchdog among them.

load helper

mount_pair() {
	mount_board dio4806 "$@" \
		'[other]' 'mount = other' 'model = dio4806' 'bus = sim' 'irq = none' 'irq/enable = port0'
}

# other_runs FILE LINE COUNT: makes one write of the lines. The other board's trace must have polls
# from all through its second half; the first may go on checking the lines.
other_runs() {
	python3 - "$@" "$T/other/trace" <<'END'
import os, sys, time
path, line, count, trace = sys.argv[1:]
fd, text = os.open(path, os.O_WRONLY), f"{line}\n".encode() * int(count)
start = time.time()
os.write(fd, text)
length = time.time() - start
polls = [(float(access.split()[0].removeprefix("time=")) - start) / length for access in open(trace)]
sys.exit(not all(any(tenth <= 10 * poll < tenth + 1 for poll in polls) for tenth in range(5, 9)))
END
}

@test "another board is polled while a long pattern plays" {
	mount_pair 'port1/direction = out'
	wait_for other_runs port1/toggle 1 60000
}

@test "another board is polled during a long burst of simulated pulses" {
	mount_pair 'counter0/clock = external' 'counter0/mode = 2' 'counter0/count = 100' 'irq/enable = counter0'
	wait_for other_runs sim/counter0/pulses 600000 1
}

@test "another board is polled during a long step of the manual clock" {
	mount_pair 'sim/clock = manual' 'irq = none' 'irq/enable = port0'
	wait_for other_runs sim/advance 500s 1
}
