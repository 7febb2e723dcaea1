#!/usr/bin/env bats
# The command: mount, unmount, check and models.

load helper

two_boards() {
	board_ini dio4806 'port1/direction = out' '[second]' 'mount = deep/er' 'model = onyx-mm' 'bus = sim'
}

pid_of() { sed -n 's/^pid=//p' "$1/info"; }
nothing_mounted() { ! grep -q "$T/" /proc/mounts; }

@test "help, version and exit statuses" {
	run -0 "$BOARDFS" --help
	[[ $output == *'mount [-f]'* ]]
	run -0 "$BOARDFS" --version
	[[ $output =~ ^boardfs\ [0-9]+\.[0-9]+\.[0-9]+$ ]]
	run -2 "$BOARDFS"
	run -2 "$BOARDFS" frobnicate
	run -2 "$BOARDFS" check -f
	run -2 "$BOARDFS" mount a b
	run -2 "$BOARDFS" models x
	run -1 "$BOARDFS" check missing.ini
	[ "$output" = 'missing.ini: cannot read it: No such file or directory' ]
	run -1 "$BOARDFS" mount .
}

@test "models lists every model with its keys" {
	run -0 "$BOARDFS" models
	for model in dio4806 dm5806 dm6806 onyx-mm diamond-mm diamond-mm-na 104-dio-48s 104-dio-24s; do
		grep -q "^$model: " <<<"$output"
	done
	[[ $output == *'ain_range = '* && $output == *'counter1/clock = internal|external|cascade'* ]]
}

@test "mount returns once every board answers, and unmount once the process is gone" {
	two_boards
	cd /
	"$BOARDFS" mount "$T/mountpoints.ini"
	is "$B/model" dio4806
	is "$T/deep/er/model" onyx-mm
	pid=$(pid_of "$B")
	[ "$(pid_of "$T/deep/er")" = "$pid" ]
	"$BOARDFS" unmount "$T/mountpoints.ini"
	is_gone "$pid"
	nothing_mounted
	run -1 "$BOARDFS" unmount "$T/mountpoints.ini"
	[[ $output == *'none of its boards is mounted'* ]]
}

@test "a failed mount leaves nothing mounted and moves no pin" {
	two_boards
	touch deep
	run -1 "$BOARDFS" mount mountpoints.ini
	[[ $output == 'mountpoints.ini:9: [second]: cannot create'* ]]
	nothing_mounted
	mount_board dio4806
	[ "$(pin_history port1_bit0)" = 1 ]
}

@test "a second process on the same board is refused, naming the first" {
	mount_board dio4806
	run -1 "$BOARDFS" mount "$T/mountpoints.ini"
	[[ $output == *"in use by process $DAEMON ($BOARDFS mount -f"* ]]
	sed 's/= state/= other/' "$T/mountpoints.ini" >"$T/other.ini"
	run -1 "$BOARDFS" mount "$T/other.ini"
	[[ $output == *'already mounted'* ]]
	is model dio4806
}

@test "unmount works although the file has been broken since" {
	two_boards
	"$BOARDFS" mount mountpoints.ini
	echo 'nonsense' >>mountpoints.ini
	"$BOARDFS" unmount mountpoints.ini
	nothing_mounted
}

@test "unmount clears a dead mount" {
	mount_board dio4806
	kill_daemon
	run ! cat "$B/model"
	"$BOARDFS" unmount mountpoints.ini
	nothing_mounted
}

@test "boards unmounted from outside end one by one, and the process with the last" {
	two_boards
	start_daemon
	fusermount3 -u deep/er
	wait_for grep -q 'was unmounted' log
	echo 3 >board/port1/value
	fusermount3 -u board
	wait "$DAEMON"
	DAEMON=
}

@test "readiness is reported to a service manager" {
	board_ini dio4806
	python3 - <<'END'
import os, socket, subprocess
manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
manager.bind("notify")
manager.settimeout(30)
daemon = subprocess.Popen([os.environ["BOARDFS"], "mount", "-f", "mountpoints.ini"],
                          env=dict(os.environ, NOTIFY_SOCKET=os.path.abspath("notify")))
assert manager.recv(99) == b"READY=1"
assert open("board/model").read() == "dio4806\n"
daemon.terminate()
assert daemon.wait() == 0
END
}

@test "start-up writes are gathered, so that a chip gets one control word" {
	mount_board dm5806 'port2/value = 0x05' 'port0/direction = out 0xa5' 'port2/direction = 0x0f' \
		'counter0/count = 100' 'counter0/mode = 3' 'irq/enable = port1'
	[ "$(register_writes | grep -o '03=.*0b=36' | cut -d' ' -f1-3)" = '03=8a 00=a5 02=05' ]
	[ "$(register_writes | grep -o '\<03=' | wc -l)" -eq 1 ]
	is counter0/preset 100
	is irq/enable port1
}

@test "64 boards mount from one process" {
	printf '[boardfs]\nstate_dir = state\n' >mountpoints.ini
	for n in $(seq 64); do printf '[b%d]\nmount = m/%d\nmodel = dio4806\nbus = sim\n' "$n" "$n"; done >>mountpoints.ini
	"$BOARDFS" mount mountpoints.ini
	[ "$(cat m/*/model | grep -c dio4806)" -eq 64 ]
	"$BOARDFS" unmount mountpoints.ini
	nothing_mounted
}

@test "a hang-up stops the daemon, but not under nohup" {
	board_ini dio4806
	spawn nohup "$BOARDFS" mount -f mountpoints.ini >log 2>&1
	wait_for grep -q 'started cold' log
	kill -HUP $!
	run ! grep -Eq '^ShdPnd:.*[13579bdf]$' "/proc/$!/status"
	is board/model dio4806
	"$BOARDFS" unmount mountpoints.ini

	spawn env --default-signal "$BOARDFS" mount -f mountpoints.ini >log 2>&1
	wait_for grep -q 'adopted' log
	kill -HUP $!
	wait $!
	nothing_mounted
}
