#!/usr/bin/env bats
# What log_changes logs, and log_file.
# shellcheck disable=SC2016 # other shells expand their own scripts

load helper

LINES_INI=('port0/pull = down' 'sim/clock = manual'
	'[board.lines.pump]' 'line = port0/bit3' 'initial = off' 'safe = off'
	'[board.lines.door]' 'line = port1/bit0' 'active_low = yes'
	'[board.lines.lid]' 'line = port1/bit1' 'debounce = 20ms')
STAMP='^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}\.[0-9]{3}'

logged() { wait_for has "${2:-$T/log}" "$1" 2>/dev/null; }

# Returns once all that came before is in the log.
sync_log() {
	local mark
	echo >>"$T/marks"
	mark=$(wc -l <"$T/marks")
	echo "$mark" >"$B/port0/watch"
	logged "port0/watch: $mark\$" "$@"
}

# changes PATH: its changes so far, as CAUSE=VALUE.
changes() {
	sync_log
	sed -n "s|.* cause=\([a-z]*\) .*$1: |\1=|p" "$T/log" | xargs
}

# The number of changes of a file that the log shows or counts.
accounted() {
	awk -v path="$1:" '$(NF - 1) == path && /cause=/ { n++; if (sub(/.*skipped=/, "")) n += $1 }
		END { print n }' "$T/log"
}

# without_syslog COMMAND: runs it with a /dev of its own.
without_syslog() {
	mkdir -p dev
	unshare -m sh -ec 'mount -t tmpfs dev dev; cp -a /dev/fuse /dev/null dev; mount --bind dev /dev
		trap "\"$BOARDFS\" unmount mountpoints.ini" EXIT; eval "$1"' - "$1" 3>&-
}

@test "writes to settings are logged with the program, but feeding the watchdog is not" {
	mount_board diamond-mm "$(model_keys diamond-mm)" 'log_changes = yes' 'gpio_base = 0' 'sim/clock = manual'
	for write in 'irq/enable port0' 'port0/match 3' 'ain0/above 1' 'adc/rate 100' 'gpio/export 0' 'gpio/gpio0/edge both'; do
		/usr/bin/printf '%s\n' "${write#* }" >"${write% *}"
		logged "${STAMP}[+-][0-9:]{5} boardfs: board: program=printf uid=$UID pid=[0-9]+ ${write/ /: }\$"
	done
	for value in 1s 1s 1s 2s; do echo $value >watchdog; done
	advance 3s
	for value in 2s off off; do echo $value >watchdog; done
	sync_log
	[ "$(sed -n 's/.* watchdog: //p' "$T/log" | xargs)" = '1s 2s 2s off' ]
}

@test "a program's name cannot pass for fields or for another line" {
	mount_board dio4806 'log_changes = yes'
	name=$T/$'a uid=7\nb: \033'
	ln -s /usr/bin/printf "$name"
	"$name" '5\n' >port0/watch
	logged 'port0/watch: 5$'
	grep -F "board: program=a\\x20uid\\x3d7\\x0ab\\x3a\\x20\\x1b uid=$UID pid=" "$T/log"
}

@test "the daemon's own changes are logged with their causes, and yes logs no input" {
	mount_board dio4806 'log_changes = yes' 'on_exit = safe' 'port3/direction = out' 'counter0/safe = stop' \
		"${LINES_INI[@]}" '[board.lines.heater]' 'line = port0/bit4' 'initial = off' 'max_on = 1s'
	echo on 10ms >lines/pump
	echo bit2 10ms >port3/pulse
	echo on >lines/heater
	echo 0 >sim/port1/bit0
	advance 2s
	echo on >lines/pump
	echo 1000 >counter0/frequency
	echo 1s >watchdog
	advance 2s
	[ "$(changes lines/pump)" = 'start=0 pulse=0 watchdog=0' ]
	[ "$(changes port3/bit2)" = 'start=0 pulse=0' ]
	[ "$(changes lines/heater)" = 'start=0 rule=0' ]
	[ "$(changes counter0/mode)" = watchdog=none ]
	echo on >lines/pump
	stop_daemon
	has "$T/log" 'cause=exit lines/pump: 0$'
	run -1 grep -E 'door|state:' "$T/log"
}

@test "a change that the board has not confirmed says so" {
	mount_board dio4806 'log_changes = yes' "${LINES_INI[@]}"
	echo on 10ms >lines/pump
	echo unplugged >sim/fault
	advance 20ms
	logged 'cause=pulse applied=no lines/pump: 0$'
	echo none >sim/fault
	advance 1s
	logged 'cause=retry lines/pump: 0$'
}

@test "all logs each named line's changes, through whichever file, and raises no event" {
	mount_board dio4806 'log_changes = all' "${LINES_INI[@]}"
	echo toggle >lines/pump
	echo 0 >port0/bit3
	echo 0 >sim/port1/value
	advance 5ms
	echo 3 >sim/port1/value
	advance 50ms
	echo 0 >sim/port1/bit1
	advance 50ms
	[ "$(changes lines/pump)" = 'start=0 write=1 write=0' ]
	[ "$(changes lines/door)" = 'input=1 input=0' ]
	[ "$(changes lines/lid)" = input=0 ]
	no_event
}

@test "all logs the state at the start, after a reload or a kill, and hourly" {
	mount_board dio4806 'log_changes = all' 'poll_interval = 10s' "${LINES_INI[@]}"
	echo on >lines/pump
	"$BOARDFS" reload "$T/mountpoints.ini"
	kill -9 "$(sed -n s/^worker=//p info)"
	echo off >lines/pump
	advance 3599s
	echo on >lines/pump
	advance 2s
	sync_log
	[ "$(sed -n 's/.* state: pump=\(.\) door=0 lid=1$/\1/p' "$T/log" | xargs)" = '0 1 1 1' ]
	[ "$(changes lines/pump)" = 'start=0 write=1 write=0 write=1' ]
}

@test "all logs the state again when a missing board returns" {
	mount_board dio4806 'log_changes = all' 'poll_interval = 10s' "${LINES_INI[@]}"
	advance 3599s
	echo unplugged >sim/fault
	is health missing
	advance 2s
	echo none >sim/fault
	advance 20s
	is health ok
	sync_log
	[ "$(sed -n 's/.* state: pump=\([a-z0-9]*\) door=\([a-z0-9]*\) .*/\1,\2/p' "$T/log" | xargs)" = '0,0 unknown,unknown 0,0' ]
}

@test "a long state is divided, and has every line" {
	names=()
	for pin in {0..47}; do
		names+=("[board.lines.a_name_of_the_greatest_length_$pin]" "line = port$((pin / 8))/bit$((pin % 8))")
	done
	mount_board dio4806 'log_changes = all' "${names[@]}"
	[ "$(grep state: "$T/log" | grep -o 'length_[0-9]*=1' | sort -u | wc -l)" -eq 48 ]
}

@test "analog lines are logged in their units" {
	mount_board diamond-mm "$(model_keys diamond-mm)" 'log_changes = all' 'sim/clock = manual' \
		'[board.lines.level]' 'line = ain0' 'above = 2' '[board.lines.valve]' 'line = aout0' 'safe = 0'
	logged 'state: level=0 valve=0$'
	echo 1.25 >lines/valve
	echo 2.5 >sim/ain0
	echo 10ms >watchdog
	advance 20ms
	[ "$(changes lines/level)" = above=2.5 ]
	[ "$(changes lines/valve)" = 'start=0 write=1.25 watchdog=0' ]
}

@test "a chattering input is limited and counted, and hides no other" {
	mount_board dio4806 'log_changes = all' "${LINES_INI[@]}"
	for ((i = 0; i < 501; i++)); do
		echo $((i % 2)) >sim/port1/bit0
		[ $i -ne 300 ] || echo 0 >sim/port1/bit1
		advance 5ms
	done
	advance 2s
	[ "$(changes lines/lid)" = input=0 ]
	[ "$(accounted lines/door)" -eq 501 ]
	[ "$(grep -c lines/door "$T/log")" -eq 13 ]
	[[ $(changes lines/door) == *input=1 ]]
	echo 1 >sim/port1/bit0
	advance 5ms
	[[ $(changes lines/door) == *input=0 ]]
}

@test "counted pulses are limited and counted, also across a reload" {
	mount_board dio4806 'log_changes = yes' "${LINES_INI[@]}"
	advance 2s
	echo on 1ms every 2ms 700 times >lines/pump
	advance 1200ms
	"$BOARDFS" reload "$T/mountpoints.ini"
	advance 3s
	[[ $(changes lines/pump) == *pulse=0 ]]
	# The write made the first edge, and the start has one message.
	[ "$(accounted lines/pump)" -eq 1400 ]
	[ "$(grep -c 'cause=pulse' "$T/log")" -le 23 ]
}

@test "standard error has times on the changes, and with all on the faults too" {
	for level in "no ^" "yes ^" "all $STAMP.00:00 "; do
		TZ=UTC mount_board dio4806 "log_changes = ${level%% *}"
		run ! sh -c 'echo 1 >port0/bit0'
		logged "${level#* }boardfs: board: refused "
		if [ "$level" = 'no ^' ]; then
			has "$T/log" '^boardfs: board: dio4806 on '
		else
			has "$T/log" "$STAMP.00:00 boardfs: board: dio4806 on "
		fi
		stop_daemon
	done
}

@test "the journal gets no second time, but another standard error under systemd has one" {
	: >"$T/log"
	JOURNAL_STREAM=$(stat -c %d:%i "$T/log") mount_board dio4806 'log_changes = all'
	logged '^boardfs: board: dio4806 on '
	stop_daemon
	JOURNAL_STREAM=1:1 mount_board dio4806 'log_changes = all'
	logged "$STAMP.* boardfs: board: dio4806 on "
}

@test "log_file has local times, and follows a rename or a truncation" {
	TZ=XXX+3:30 PROCESS_KEYS='log_file = file' mount_board dio4806 'log_changes = yes'
	logged "$STAMP-03:30 boardfs\[$DAEMON\]: board: dio4806 on " "$T/file"
	stamp=$(cut -d' ' -f1 "$T/file")
	[ $(($(date +%s) - $(date -d "$stamp" +%s))) -lt 100 ]
	[ "$(date -d "$stamp" +%s)" -le "$(date +%s)" ]
	mv "$T/file" "$T/file.1"
	sync_log "$T/file"
	: >"$T/file"
	sync_log "$T/file"
	[ "$(cat "$T/file" "$T/file.1" | wc -l)" -eq 2 ]
}

@test "a reload adds, changes and removes log_file, and each line goes to the right file" {
	mount_board dio4806 'log_changes = all' "${LINES_INI[@]}"
	for name in first second ''; do
		PROCESS_KEYS=${name:+log_file = $name} board_ini dio4806 'log_changes = all' "${LINES_INI[@]}"
		"$BOARDFS" reload "$T/mountpoints.ini"
		kill -9 "$(sed -n s/^worker=//p info)"
		sync_log
	done
	[ "$(grep -c state: "$T/first") $(grep -c state: "$T/second")" = '2 2' ]
	[ "$(sed -n 's|.*port0/watch: ||p' "$T/first" "$T/second" | xargs)" = '1 2' ]
}

@test "a log_file that cannot be written is reported, and its lost lines are counted" {
	PROCESS_KEYS='log_file = later/file' mount_board dio4806 'log_changes = yes'
	has "$T/log" 'warning: log_file: cannot write .*/later/file: No such file'
	sync_log
	[ "$(grep -c 'cannot write log_file' "$T/log")" -eq 1 ]
	mkdir "$T/later"
	sync_log "$T/later/file"
	has "$T/later/file" ': 2 messages were not logged'
}

@test "a mount or a reload warns if its log goes nowhere" {
	need_root
	board_ini dio4806 'log_changes = yes'
	run -0 without_syslog '"$BOARDFS" mount mountpoints.ini; "$BOARDFS" reload mountpoints.ini'
	[ "$(grep -c 'warning: the log goes nowhere.*log_file' <<<"$output")" -eq 2 ]
	PROCESS_KEYS='log_file = file' board_ini dio4806 'log_changes = yes'
	run -0 without_syslog '"$BOARDFS" mount mountpoints.ini; echo 7 >board/port0/watch'
	[[ $output != *warning* ]]
	logged 'port0/watch: 7$' file
	board_ini dio4806
	run -0 without_syslog '"$BOARDFS" mount mountpoints.ini'
	[[ $output != *warning* ]]
}

@test "a mount in the background warns if the disk of its log_file is full" {
	need_root
	mkdir disk
	PROCESS_KEYS='log_file = disk/file' board_ini dio4806 'log_changes = yes'
	run -0 without_syslog 'mount -t tmpfs -o size=4k disk disk; echo >disk/other; "$BOARDFS" mount mountpoints.ini'
	[[ $output == *'warning: log_file: cannot write '*'No space left'* ]]
}

@test "a log_file inside a mount, and an unknown level, are refused" {
	PROCESS_KEYS='log_file = board/file' board_ini dio4806 'log_changes = some'
	run -1 "$BOARDFS" check mountpoints.ini
	[[ $output == *'would hide log_file'* && $output == *log_changes*all* ]]
}
