#!/usr/bin/env bats
# Safe values and the ends of pulses depend on nothing else.

load helper

armed_board() { board_ini dio4806 'port1/direction = out 0xfe' 'port1/safe = 0' 'on_exit = safe' "$@"; }

# on_terminal PYTHON: runs it with the daemon in the foreground of a terminal that nobody reads.
on_terminal() {
	timeout 60 python3 - <<END
import os, pty, termios, time
daemon, terminal = pty.fork()
if not daemon:
    os.execv("$BOARDFS", ["boardfs", "mount", "-f", "mountpoints.ini"])
def put(path, value):
    with open("board/" + path, "w") as file:
        file.write(value)
def get(path):
    with open("board/" + path) as file:
        return file.read().strip()
def until(condition):
    limit = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < limit, "timed out"
        time.sleep(0.005)
def hear(text, heard=b""):
    while text not in heard:
        heard += os.read(terminal, 1)
hear(b"started cold")
try:
$1
finally:
    os.system("$BOARDFS unmount mountpoints.ini 2>/dev/null")
END
}

@test "a terminal that nobody reads holds up neither writes, the watchdog nor the exit" {
	armed_board 'log_changes = yes'
	on_terminal '
    with open("board/port1/bit0", "wb", buffering=0) as file:
        for _ in range(4000):
            file.write(b"1\n")
    put("watchdog", "10ms")
    until(lambda: get("sim/port1/value") == "0")
    os.kill(daemon, 15)
    assert os.waitpid(daemon, 0)[1] == 0'
}

@test "Ctrl-Z does not hold a pulse on" {
	armed_board
	on_terminal '
    os.write(terminal, b"\x1a")
    hear(b"not suspended")
    put("port1/pulse", "bit0 10ms")
    until(lambda: get("sim/port1/value") == "254")'
}

@test "Ctrl-backslash applies on_exit" {
	armed_board
	on_terminal '
    os.write(terminal, b"\x1c")
    assert os.waitpid(daemon, 0)[1] == 0'
	start_daemon
	is "$B/sim/port1/value" 0
}

@test "so does every other signal that would end the daemon and can be caught" {
	armed_board
	start_daemon
	for signal in USR2 ALRM VTALRM PROF IO PWR XCPU RTMIN; do
		echo 7 >"$B/port1/value"
		kill -s "$signal" "$(sed -n 's/^pid=//p' "$B/info")"
		wait "$DAEMON"
		start_daemon
		is "$B/sim/port1/value" 0
	done
}

@test "a feed that waited for a stopped daemon does not erase the expiry" {
	armed_board
	start_daemon
	python3 - "$(worker)" <<'END'
import os, signal, sys, threading, time
daemon = int(sys.argv[1])
watchdog, port, pins = (os.open("board/" + name, os.O_RDWR) for name in ("watchdog", "port1/value", "sim/port1/value"))
for _ in range(12):
    os.write(port, b"7\n")
    os.write(watchdog, b"20ms\n")
    os.kill(daemon, signal.SIGSTOP)
    due = time.monotonic() + 0.02
    while time.monotonic() <= due:
        time.sleep(0.01)
    feed = threading.Thread(target=os.write, args=(watchdog, b"1h\n"))
    feed.start()
    feed.join(0.005)
    os.kill(daemon, signal.SIGCONT)
    feed.join()
    assert os.pread(pins, 9, 0) == b"0\n"
END
	has "$B/irq/counts" ^watchdog=12$
}

# A time namespace moves the one clock that a suspend moves.
@test "time that the computer spends suspended counts towards pulses and the watchdog" {
	need_root
	board_ini dio4806 'port1/direction = out' 'port3/direction = out 7' 'port3/safe = 0'
	start_daemon
	echo bit0 1h >"$B/port1/pulse"
	echo 1h >"$B/watchdog"
	kill_daemon
	unshare --time --boottime 4000 "$BOARDFS" mount mountpoints.ini 3>&-
	is "$B/sim/port1/value" 0
	is "$B/sim/port3/value" 0
	is "$B/watchdog" expired
}

# A heavy load holds one output low, which is what a reset would look like.
overload() {
	mount_board dm5806 'sim_quirks = heavy-load' 'sim/clock = manual' 'port0/direction = out 0xfe' \
		'port0/safe = 0' 'port2/direction = out 0xff' "$@"
	echo bit0 10ms >port0/pulse
	echo 1s >watchdog
	echo 0 >sim/port2/bit0
	is health reset
	next_event 'source=board state=reset'
	is sim/port0/value 255
}

@test "a pulse ends and the watchdog acts on a board that seems to have been reset" {
	overload
	advance 10ms
	is sim/port0/value 254
	wait_for has "$T/log" 'the end of a pulse was written, but could not be confirmed'
	advance 1s
	is sim/port0/value 0
	next_event 'source=watchdog applied=no'
	wait_for has "$T/log" 'the safe values were written, but could not be confirmed'
}

@test "so does on_exit" {
	overload 'on_exit = safe'
	stop_daemon
	has log 'the safe values were written, but could not be confirmed'
	board_ini dm5806
	start_daemon
	# On for the pulse, and off before the cold start lets the line go.
	[[ $(pin_history port0_bit1) == *10* ]]
}

@test "no model lets a reset or a missing board keep the safe values from being written" {
	for model in dio4806 dm5806 onyx-mm 104-dio-48s diamond-mm; do
		for fault in unplugged reset; do
			rm -rf "$T/state"
			mount_board $model "$(model_keys $model)" 'sim/clock = manual' \
				'port1/direction = out 0xff' 'port1/safe = 0x5a' 'watchdog = 1s'
			echo $fault >sim/fault
			slurp health
			advance 1s
			[[ $(register_writes) == *=5a* ]] || fail "$model, $fault: $(register_writes)"
			stop_daemon
		done
	done
}
