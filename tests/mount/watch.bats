#!/usr/bin/env bats
# boardfs watch, in a pipe and in tmux.

load helper

teardown() {
	[ -z "$DAEMON" ] || kill -CONT "$(worker)"
	if [ -S "$T/tmux" ]; then
		screen || true
		mux kill-server || true
	fi
	common_teardown
}

mux() {
	tmux -S "$T/tmux" -f /dev/null "$@"
}

screen() {
	mux capture-pane -p
}

shows() {
	screen | grep -Eq -- "$1"
}

lacks() {
	! shows "$1"
}

# Types at a shell with job control in an 80x24 terminal, whose output is kept in $T/raw.
type_in() {
	if [ ! -S "$T/tmux" ]; then
		mux new-session -d -x 80 -y 24 -c "$T" "exec env -u NO_COLOR -u LINES -u COLUMNS \
			TERM=screen TZ=UTC PS1='ready> ' dash -i" 3>&-
		mux pipe-pane "cat >>$T/raw"
		wait_for shows '^ready>'
	fi
	mux send-keys -l "$1"
	mux send-keys Enter
}

# watch [PREFIX]: the prefix is typed before the command.
watch() {
	type_in "${1:-} \$BOARDFS watch board"
	wait_for shows '^port0 |^bit0 '
}

pane() {
	mux display-message -p "#{$1}"
}

modes() {
	stty -g -F "$(pane pane_tty)"
}

# The shell has its terminal back as it left it, and the last command gave that status.
restored() {
	wait_for shows '^ready>$'
	[ "$(pane alternate_on)$(pane cursor_flag)" = 01 ]
	[ "$(modes)" = "$MODES" ]
	type_in 'echo "status $?"'
	wait_for shows "^status $1\$"
}

note_modes() {
	type_in ''
	MODES=$(modes)
}

viewer_pid() {
	pgrep -P "$(pane pane_pid)"
}

nothing_left() {
	[ "$(pgrep -s "$(pane pane_pid)" -r D,R,S,T)" = "$(pane pane_pid)" ]
}

sent() {
	grep -Eq -- "$1" "$T/raw"
}

picture() {
	"$BOARDFS" watch "$B" >"$T/picture"
}

mount_plant() {
	mount_board 104-dio-48s 'counters = yes' 'sim/clock = manual' "$@" \
		'[board.lines.pump]' 'line = port1/bit3' 'initial = off' \
		'[board.lines.door]' 'line = port0/bit0' 'edge = both'
	cd "$T" || return
}

# mount_named MODEL PORTS [LINE...]: every line has a name of the greatest length.
mount_named() {
	local lines=() port bit
	for ((port = 0; port < $2; port++)); do
		for bit in {0..7}; do
			lines+=("[board.lines.conveyor-belt-emergency-stop-${port}_$bit]" "line = port$port/bit$bit")
		done
	done
	mount_board "$1" "${@:3}" "${lines[@]}"
}

@test "a pipe gets one plain picture" {
	mount_plant 'counter1/frequency = 1kHz' 'watchdog = 5s'
	put "$B/sim/port0/value" 0x5a
	put "$B/lines/pump" on
	put "$B/sim/advance" 2ms
	picture
	has picture '^board: 104-dio-48s at 0x300 \(sim\) +watchdog 5 s$'
	has picture '^ +port0 0x5a +port1 0x.. +port2 0xff'
	has picture '^bit0  in  0 door  out . +in  1'
	has picture '^bit3  in  1       out 1 pump  in  1'
	has picture "^counter0  none +counter1 +$(cat "$B/counter1/count") 1000 Hz +counter2  none$"
	has picture '^[0-9:]{8}\.[0-9]{3} #1 door value=0$'
	[ "$(grep -c '[^ -~]' picture)" -eq 0 ]
	fails_with_full() { "$BOARDFS" watch "$B" >/dev/full; }
	run -1 fails_with_full
	[[ $output == *'No space left'* ]]
}

@test "an active-low line is marked, since the level shown is the pin's" {
	mount_board dm5806 '[board.lines.pump]' 'line = port1/bit3' 'active_low = yes' 'initial = off'
	picture
	has "$T/picture" '^bit3 .* out 1 !pump '
}

@test "it needs a mounted board" {
	run -2 "$BOARDFS" watch
	run -2 "$BOARDFS" watch a b
	run -1 "$BOARDFS" watch "$T"
	[ "$output" = "boardfs: $T: no board is mounted here" ]
	run -1 "$BOARDFS" watch $'\e[2J'
	[ "$output" = 'boardfs: \x1b[2J: no board is mounted here' ]
}

@test "every model fits 80x24 with the longest names" {
	local entry model ports keys
	for entry in dm5806:3 dm6806:3 onyx-mm:6 dio4806:6 104-dio-48s:6:counters=yes \
		104-dio-24s:3:counters=yes diamond-mm:2:ain_range=+-10V diamond-mm-na:2:ain_range=0-10V; do
		IFS=: read -r model ports keys <<<"$entry"
		mount_named "$model" "$ports" "$keys"
		picture
		[ "$(wc -l <"$T/picture")" -le 24 ]
		[ "$(wc -L <"$T/picture")" -le 79 ]
		[ "$(grep -Eo '(in |out) [01] convey[a-z~-]*[0-5]_[0-7]' "$T/picture" | cut -c7- | sort -u | wc -l)" -eq $((8 * ports)) ]
		[ "$(grep -Eo '(counter|ain|aout)[0-9]+' "$T/picture" | sort)" = "$(find . -maxdepth 1 -regex '.*\(counter\|ain\|aout\)[0-9]+' -printf '%f\n' | sort)" ]
		has "$T/picture" '#0 start$'
		stop_daemon
	done
}

@test "no size makes the picture spill over" {
	local rows columns
	mount_named diamond-mm 2 'ain_range = +-5V'
	for rows in 1 2 5 13 17 22 24 40 999; do
		for columns in 1 2 9 17 26 40 53 80 999; do
			LINES=$rows COLUMNS=$columns picture
			[ "$(wc -l <"$T/picture")" -le "$rows" ]
			[ "$(wc -L <"$T/picture")" -lt "$columns" ]
		done
	done
}

@test "bars grow from 0 V" {
	mount_board diamond-mm 'ain_range = +-10V' 'sim/ain0 = -10' 'sim/ain1 = 10' 'sim/ain2 = -3.75' 'aout0/voltage = 2.5'
	picture
	has "$T/picture" '^ain0  -10.00V #####\|\.\.\.\.\. '
	has "$T/picture" '^ain1   9.995V \.\.\.\.\.\|##### '
	has "$T/picture" '^ain2  -3.750V \.\.\.##\|\.\.\.\.\. '
	has "$T/picture" ' aout0  2.500V \|#####\.\.\.\.\.$'
	stop_daemon
	mount_board diamond-mm-na 'ain_range = 0-10V' 'sim/ain0 = 7.5'
	picture
	has "$T/picture" '^ain0   7.500V \|########\.\. '
}

@test "a capture goes on undisturbed" {
	mount_board diamond-mm 'ain_range = +-5V' 'sim/clock = manual' 'sim/ain0 = 2.5' 'adc/channels = 0' 'adc/rate = 1kHz'
	exec 4<adc/stream
	put sim/advance 10ms
	picture
	has "$T/picture" '^ain0   2.500V '
	has "$T/picture" '^ain1     busy  '
	[ "$(timeout 30 head -n 6 <&4 | grep -c ',2.5$')" -eq 5 ]
	exec 4<&-
	is adc/lost 0
}

@test "it follows levels, directions and events, and consumes none" {
	mount_plant
	put "$B/sim/port0/bit0" 0
	put "$B/sim/advance" 2ms
	watch
	wait_for shows '#1 door value=0$'
	put "$B/port3/direction" 'out 0x01'
	put "$B/sim/port0/bit0" 1
	put "$B/sim/advance" 2ms
	wait_for shows '^bit0  in  1 door  out . +in  1 +out 1 '
	wait_for shows "^$(date -u +%T -d "@$(tail -n1 "$B/irq/events" | sed 's/.*time=\([0-9]*\).*/\1/')")\.... #2 door value=1$"
	next_event 'source=door value=0'
	next_event 'source=door value=1'
}

@test "it opens only files that a read leaves alone" {
	mount_board diamond-mm 'ain_range = +-5V' 'counter0/frequency = 1kHz' 'irq/enable = adc'
	ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 strace -f -o "$T/calls" -e trace=%file "$BOARDFS" watch "$B"
	[ "$(grep -v 'O_PATH\|execve' "$T/calls" | sed -n "s|.*\"$B/\([^\"]*\)\", O_RDONLY.*|\1|p" | tr -d 0-9 | sort -u | xargs)" = \
		'adc/range aout/raw counter/frequency health info irq/history port/direction status watchdog' ]
	[ "$(grep -c "$B/.*O_\(WRONLY\|RDWR\)" "$T/calls")" -eq 0 ]
	no_event
}

@test "a strobed byte stays in its port" {
	mount_board onyx-mm 'port0/mode = strobed'
	put sim/port0/value 0x42
	put sim/port2/bit4 $'0\n1'
	is sim/port2/bit5 1
	picture
	is sim/port2/bit5 1
	is port0/value 66
	is sim/port2/bit5 0
}

@test "a flood shows its newest events, and adds nothing to the lost count" {
	mount_board dio4806 'event_buffer = 4KiB' 'sim/clock = manual' 'irq/enable = port0'
	watch
	for _ in {1..150}; do
		echo 0 >sim/port0/bit0
		echo 2ms >sim/advance
		echo 1 >sim/port0/bit0
		echo 2ms >sim/advance
	done
	wait_for shows ' #300 port0 '
	[ "$(screen | grep -Eo '#[0-9]+' | xargs)" = "$(printf '#%d\n' {291..300} | xargs)" ]
	has irq/counts '^lost=0$'
}

resized() {
	mux resize-window -x "$1" -y "$2"
	TZ=UTC COLUMNS=$1 LINES=$2 picture
	wait_for screen_is_picture
}

screen_is_picture() {
	[ "$(screen)" = "$(cat "$T/picture")" ]
}

@test "it redraws to suit each new size" {
	mount_named dio4806 6
	watch
	resized 132 40
	shows 'in  1 conveyor-belt-emergency-stop-5_7'
	resized 40 12
	shows '^port5 11111111 iiiiiiii$'
	resized 30 4
	shows 'too small'
	resized 2 2
	resized 80 24
}

@test "q, Ctrl-C and kill restore the terminal" {
	mount_plant
	note_modes
	watch
	[ "$(pane alternate_on)$(pane cursor_flag)" = 10 ]
	mux send-keys q
	restored 0
	watch
	mux send-keys C-c
	restored 130
	watch
	kill "$(viewer_pid)"
	restored 143
	wait_for nothing_left
}

is_stopped() {
	[[ $(ps -o stat= -p "$1") == T* ]]
}

@test "Ctrl-Z restores the terminal, and fg takes it again" {
	mount_plant
	note_modes
	watch
	mux send-keys C-z
	restored 148
	put "$B/lines/pump" on
	type_in fg
	wait_for shows 'out 1 pump'
	[ "$(modes)" != "$MODES" ]
	mux send-keys C-z
	wait_for shows '^ready>$'
	type_in 'bg; echo "in the" background'
	wait_for shows '^in the background'
	wait_for is_stopped "$(viewer_pid)"
	restored 0
	type_in 'kill %1; kill -CONT %1'
	wait_for nothing_left
}

@test "a hung daemon is reported, and Ctrl-C still works" {
	mount_plant
	note_modes
	watch
	kill -STOP "$(worker)"
	wait_for shows 'no answer: these values are old$'
	kill -CONT "$(worker)"
	wait_for lacks 'no answer'
	kill -STOP "$(worker)"
	wait_for shows 'no answer'
	mux send-keys C-c
	restored 130
}

@test "an unmount or a dead daemon ends it" {
	mount_plant
	note_modes
	watch
	stop_daemon
	restored 1
	shows 'boardfs: board: the board is no longer mounted$'
	start_daemon
	watch
	kill_daemon
	wait_for lacks '^bit0'
	restored 1
	run -1 "$BOARDFS" watch "$B"
	[[ $output == *'not connected' ]]
}

@test "a board that does not answer shows no levels, and fills no log" {
	mount_plant
	watch
	kill -STOP "$(pgrep -P "$(viewer_pid)")"
	put "$B/sim/fault" unplugged
	is "$B/health" missing
	cp "$B/last_error" before
	run -1 "$BOARDFS" watch "$B"
	[[ $output == *"boardfs: $B: health: missing" ]]
	is "$B/last_error" "$(cat before)"
	kill -CONT "$(pgrep -P "$(viewer_pid)")"
	wait_for shows 'health: missing$'
	wait_for shows '^bit0  \?   \? door '
	wait_for shows 'board state=missing'
	put "$B/sim/fault" none
	wait_for shows '^bit0  in  1 door'
}

@test "named analog lines show their values and units, and fit in 80x24" {
	local lines=() i
	mount_board diamond-mm 'ain_range = 0-10V' 'ain_mode = differential' 'sim/ain3 = 3' 'sim/ain4 = 2.5' \
		'[board.lines.level]' 'line = ain3' 'volts = 1 5' 'range = 0 250' 'unit = cm' \
		'[board.lines.oven]' 'line = ain4' 'volts = 0 10' 'range = -100 100' 'unit = °C' \
		'[board.lines.flow]' 'line = ain5' 'valid = 1 5' \
		'[board.lines.valve]' 'line = aout1' 'volts = 0 5' 'range = 0 100' 'unit = %n' 'initial = 50'
	picture
	has "$T/picture" '^ain3   3.000V level 125 cm '
	has "$T/picture" '^ain4   2.500V oven -50 degC '
	has "$T/picture" ' ain5   0.000V flow error$'
	has "$T/picture" ' aout1  2.500V valve 50 %n$'
	is last_error none
	stop_daemon
	rm -r state
	for i in {0..15}; do
		lines+=("[board.lines.cooling-water-return-pressure-$i]" "line = ain$i" 'volts = 0 5' 'range = 100 200' 'unit = kPa')
	done
	mount_named diamond-mm 2 'ain_range = +-5V' "${lines[@]}"
	picture
	[ "$(grep -Eo 'ain[0-9]+ +cool[a-z-]*~[a-z-]*[0-9]+ 100 kPa' "$T/picture" | wc -l)" -eq 16 ]
	has "$T/picture" '^counter0 '
	[ "$(wc -l <"$T/picture")" -le 24 ]
	[ "$(wc -L <"$T/picture")" -le 80 ]
}

@test "files that the user may not read are named" {
	need_root
	cp "$BOARDFS" boardfs
	mount_plant 'mode = 0664' '[board.access]' 'irq = root 0660' 'port1/direction = root 0660'
	run -0 setpriv --reuid=65534 --regid=65534 --clear-groups ./boardfs watch "$B"
	[[ $output == *'in  1       ?   0 pump'*'irq/events: Permission denied' ]]
	stop_daemon
	mount_plant
	run -1 setpriv --reuid=65534 --regid=65534 --clear-groups ./boardfs watch "$B"
	[[ $output == *'?   ?'*"boardfs: $B: status: Permission denied" ]]
}

@test "colours are for terminals that have them, unless NO_COLOR is set" {
	mount_plant
	watch NO_COLOR=1
	mux send-keys q
	wait_for sent $'\e\\[\\?1049l'
	[ "$(grep -Ec $'\e\\[[0-9;]*3[0-7]m' raw)" -eq 0 ]
	watch
	wait_for sent $'\e\\[0;32min  1'
}

@test "a serial console gets 80x24 in VT100 codes, and only what changes" {
	mount_plant
	watch 'stty rows 0 cols 0 9600; TERM=vt100'
	TZ=UTC picture
	wait_for screen_is_picture
	wait_for sent 'start'
	local size
	size=$(stat -c %s raw)
	[ "$size" -lt 1920 ]
	put "$B/lines/pump" on
	wait_for sent $'\e\\[7;23H1$'
	[ $(($(stat -c %s raw) - size)) -lt 24 ]
	[ "$(sed $'s/\e\\[[0-9;]*[HJ]//g; s/\e\\[\\(0;1\\)\\?m//g' raw | tr -d '\r\n -~' | wc -c)" -eq 0 ]

	echo noise >"$(pane pane_tty)"
	wait_for shows noise
	mux send-keys C-l
	TZ=UTC picture
	wait_for screen_is_picture
	mux send-keys q
	wait_for shows '^ready>$'
	shows '^bit7'
}

@test "a dumb terminal gets a new picture for each change, and no codes" {
	mount_plant
	watch TERM=dumb
	put "$B/lines/pump" on
	wait_for sent 'out 1 pump'
	mux send-keys q
	wait_for shows '^ready>$'
	[ "$(grep -c '^board: ' raw)" -eq 2 ]
	[ "$(tr -d '\r\n -~' <raw | wc -c)" -eq 0 ]
}

@test "what files hold never reaches the terminal as codes" {
	local evil=$'\e]2;x\a\x9b2J\r\xe2\x80\xae%n'
	mkdir -p "$B"/{irq,adc,port0,counter0,ain0,ain1,aout0}
	printf '%s\n' "name=$evil" "model=$evil" >"$B/info"
	printf '%s\n' "port0/value=1" "counter0/count=$evil" "ain0/voltage=nan" "ain1/voltage=1e999" \
		"aout0/voltage=$evil" >"$B/status"
	printf '%s\n' "lines/$evil=port0/bit0" lines/x=port9/bit0 lines/x=port0/bit8 >>"$B/info"
	printf '%s\n' "$evil" "seq=1 time=1.000000 source=$evil $evil" "seq=2 time=999999999999999999.000000 source=x" \
		"$(printf '%0999d' 0)" >"$B/irq/events"
	echo "$evil" | tee "$B/watchdog" "$B/port0/direction" "$B/aout0/raw"
	echo '+-5V' >"$B/adc/range"
	picture
	[ "$(grep -c '[^ -~]' picture)" -eq 0 ]
	has picture '^bit0  \?   1 \?]2;x\?\?2J'
	echo "$evil" >"$B/health"
	run -1 "$BOARDFS" watch "$B"
	[ "$(grep -c '[^ -~]' <<<"$output")" -eq 0 ]
	watch
	wait_for sent 'health: \?]2;x'
	[ "$(sed $'s/\e\\[[0-9;?]*[HJmhl]//g' raw | tr -d '\r\n -~' | wc -c)" -eq 0 ]
}
