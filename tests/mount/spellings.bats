#!/usr/bin/env bats
# What users bring from other programs, and what check says about it.

load helper
load boards

# only PATTERN MODEL [LINE...]: check finds exactly one fault, which matches.
only() {
	board_ini "${@:2}"
	only_fault "$1"
}

only_fault() {
	run -1 "$BOARDFS" check mountpoints.ini
	[[ ${#lines[@]} -eq 1 && $output =~ $1 ]] || fail "expected only '$1', and got: $output"
}

LAMP=('[board.lines.lamp]' 'line = port0/bit0')

@test "a bad size is an error, not a crash" {
	for size in 1G 0 -1 1KiBs 1e30; do
		only 'event_buffer: ' dio4806 "event_buffer = $size"
		run -1 "$BOARDFS" mount mountpoints.ini
	done
	mount_board dio4806
	echo 'event_buffer = 0' >>"$T/mountpoints.ini"
	run -1 "$BOARDFS" reload "$T/mountpoints.ini"
	is health ok
}

@test "a GPIO chip needs only its named lines, which take pull and drive" {
	mount_board gpiochip '[board.lines.button]' 'line = GPIO17' 'pull = up' 'active_low = yes' \
		'[board.lines.led]' 'line = GPIO27' 'initial = off' 'drive = open-source' 'pull = down'
	[ "$(echo port*/bit*)" = 'port2/bit1 port3/bit3' ]
	is port2/pull up
	is lines/button 0
	is port3/drive open-source
	echo toggle >lines/led
	is sim/port3/bit3 1
	put lines/led $'toggle\ntoggle\nTOGGLE'
	is lines/led 0
	refused EPERM lines/button toggle
	refused EINVAL lines/led 'toggle 1s'

	# A reload applies only what has changed in the file.
	echo none >port3/pull
	sed -i 's/^pull = up/pull = down/' "$T/mountpoints.ini"
	"$BOARDFS" reload "$T/mountpoints.ini"
	is lines/button 1
	is port3/pull none
}

@test "a line's pull wins over its port's, also when only that changes" {
	mount_board gpiochip 'use = 0-1' 'port0/pull = none' "${LAMP[@]}" 'pull = up'
	is port0/pull 'bit0=up bit1=none'
	sed -i 's/^port0.pull = none/port0\/pull = down/' "$T/mountpoints.ini"
	"$BOARDFS" reload "$T/mountpoints.ini"
	is port0/pull 'bit0=up bit1=down'
}

@test "use takes the kernel's names" {
	board_ini gpiochip 'use = GPIO17, 2-3,gpio27,port0/bit7'
	"$BOARDFS" check mountpoints.ini | grep -qx 'use = 2-3,7,17,27'
	only "use: .*'PA7' is not a line" gpiochip 'use = PA7' "${LAMP[@]}"
	only "line: 'PA7' is not a line" gpiochip '[board.lines.a]' 'line = PA7'
	only 'use = 17,22-27, or a named line' gpiochip
	only 'declare the fitted ones in .board., like port0/pull' dio4806 "${LAMP[@]}" 'pull = up'
}

@test "only close spellings and known synonyms are suggested" {
	only "'invert'; did you mean 'active_low'" dio4806 "${LAMP[@]}" 'invert = yes'
	only "'invert'; did you mean 'active_low'. It belongs in a digital line's section" dio4806 'invert = yes'
	only "'user' belongs in .boardfs." dio4806 'user = nobody'
	only "'debounce' belongs in a digital line's section" dio4806 'debounce = 20ms'
	only "'poll_interval' belongs in a board's section" dio4806 "${LAMP[@]}" 'poll_interval = 1ms'
	only "'ain_range' belongs in the section of a board such as a diamond-mm" dio4806 'ain_range = +-5V'
	only "unknown key 'colour'$" dio4806 'colour = red'
	only "unknown key 'lamp/colour'$" dio4806 'lamp/colour = red'
	only "did you mean 'gpiochip'" rpi
	only "did you mean 'diamond-mm'" daimond-mm
	for model in 104-DIO-48E pci-7396 dm5808 diamond-mm-at; do
		only "unknown model '$model'; 'boardfs models'" $model
	done
	mount_board dio4806
	refused EACCES port0/speed 1 'cannot be created$'
	refused EINVAL irq/enable door 'not in irq/sources$'
}

@test "messages name the cause" {
	only 'A bare number is seconds.* 20ms' dio4806 "${LAMP[@]}" 'debounce = 20'
	for time in 10m 00:30:00; do
		only 'the units are us, ms, s, min and h' dio4806 "${LAMP[@]}" "max_on = $time"
	done
	only ASCII dio4806 '[board.lines.tür]' 'line = port0/bit0'
	board_ini dio4806 "${LAMP[@]}" 'debounce = 5'
	run -0 "$BOARDFS" check -q mountpoints.ini
	[[ ${#lines[@]} -eq 1 && $output == *'warning: debounce: a bare number is seconds'* ]]
	for time in 5s 0.02 '20 msec'; do
		board_ini dio4806 "${LAMP[@]}" "debounce = $time"
		run -0 "$BOARDFS" check -q mountpoints.ini
		[ -z "$output" ]
	done
	"$BOARDFS" check mountpoints.ini | grep -qx 'debounce = 20ms'
}

@test "blanks may stand around the = of a line's setting" {
	mount_board dio4806 'port0/direction = bit3 = out' 'port0/pull = bit1 =down bit2= down'
	is port0/direction 0x08
	echo 'bit4 = high  bit3 = in' >port0/direction
	is port0/direction 0x10
	has port0/pull 'bit1=down bit2=down'
}

@test "one fault brings no second, false one" {
	only 'ain_range: ' diamond-mm 'ain_range = 5V' '[board.lines.level]' 'line = ain0'
	only 'no value' diamond-mm 'ain_range ='
	only 'no value' dio4806 '[board.lines.lamp]' 'line ='
	only "direction: 'outt'" dio4806 'port1/direction = outt' 'port1/value = 5'
	only "did you mean 'port1/direction'" dio4806 'port1/directon = out' 'port1/value = 5'
	only 'counter0/mode: ' dio4806 'counter0/mode = 7' 'counter0/count = 100'
	only 'edge: ' dio4806 'irq/enable = door' 'port0/pull = down' '[board.lines.door]' 'line = port2/bit0' 'edge = up' \
		"${LAMP[@]}" 'initial = off' 'requires = door' '[board.access]' 'lines/door = root 0640'
	only 'safe: ' dio4806 'lines/lamp = on' 'port0/bit0 = 1' "${LAMP[@]}" 'initial = off' 'safe = maybe'
	printf '[board\nmount = board\nmodel = dio4806\nbus = sim\n[board.lines.a]\nline = port0/bit0\n' >mountpoints.ini
	only_fault heading
	printf '[board]\nmount =\nmodel = dio4806\nbus = sim\n' >mountpoints.ini
	only_fault 'no value'
	printf '[board]\nmount = board\nmodel = gpiochip\nbus = gpoi\nuse = 1\n' >mountpoints.ini
	only_fault 'bus: '
}

reads_back() {
	"$BOARDFS" check "$1" >once.ini 2>/dev/null || fail "$1 has faults: $("$BOARDFS" check -q "$1" 2>&1)"
	"$BOARDFS" check once.ini 2>errors | diff once.ini - || fail "$(cat errors)"
}

@test "what check prints is valid input, and means the same" {
	reads_back "$ROOT/mountpoints.ini"
	for model in $("$BOARDFS" models | sed -n 's/^\([^ ]*\): .*/\1/p'); do
		board_ini "$model" "$(model_keys "$model")" 'gpio_base = 7' 'sim_quirks = all' 'watchdog = 1 MIN' \
			'[board.lines.a]' 'line = port1/bit0' 'initial = off' 'max_on = 24h' 'excludes = b' 'dead_time = 1us' \
			'[board.lines.b]' 'line = port1/bit1' 'initial = off' 'requires = !c' 'mode = 0640' \
			'[board.lines.c]' 'line = port0/bit0' 'debounce = 1ms' '[board.access]' 'port* = root 0600'
		reads_back mountpoints.ini
	done
	board_ini diamond-mm 'ain_range = 0-10V' 'aout0/reference = -2.5V' '[board.lines.a]' 'line = ain0' 'volts = 1 5' \
		'range = 0 250' 'unit = cm' 'above = 200' 'valid = 0.9 5.1' 'average = 20ms' '[board.lines.b]' 'line = aout1' 'initial = 1'
	reads_back mountpoints.ini
	# Spelled out, these two would be longer than a line may be.
	printf '[b]\nmount = "a;b #%s"\nmodel = gpiochip\nbus = sim\n' "$(printf x%.0s $(seq 175))" >mountpoints.ini
	for n in $(seq 100 2 300); do printf '[b.lines.l%d]\nline = GPIO%d\n' "$n" "$n"; done >>mountpoints.ini
	reads_back mountpoints.ini
}

@test "eight chips with 512 named lines each mount, and the limit on sections is stated" {
	awk 'BEGIN { print "[boardfs]\nstate_dir = state"
		for (b = 0; b < 8; b++) {
			printf "[b%d]\nmount = b%d\nmodel = gpiochip\nbus = sim\n", b, b
			for (n = 0; n < 512; n++) printf "[b%d.lines.l%d]\nline = GPIO%d\npull = up\ninitial = on\n", b, n, n
		} }' >mountpoints.ini
	"$BOARDFS" mount mountpoints.ini
	is b7/lines/l511 1
	is b7/port63/pull up
	"$BOARDFS" unmount mountpoints.ini
	seq -f '[s%g]' 40001 >many.ini
	run -1 "$BOARDFS" check many.ini
	[ "$output" = 'many.ini:40001: too many sections: the limit is 40000' ]
}

@test "an analog output takes back whatever it reads" {
	mount_board diamond-mm 'ain_range = 0-10V' \
		'[board.lines.valve]' 'line = aout0' 'volts = 1 5' 'range = 0 100' 'initial = 0' \
		'[board.lines.vent]' 'line = aout1' 'volts = 0.7 3.3' 'range = 55.5 -12.345'
	is lines/valve 0
	python3 - <<'END'
def read(name):
    with open(name) as file:
        return file.read()

def write(name, text):
    with open(name, "w") as file:
        file.write(text)

for line, folder in ("valve", "aout0"), ("vent", "aout1"):
    for code in [*range(0, 4096, 13), 573, 574, 819, 820, 2703, 2704, 4095]:
        for name in f"lines/{line}", f"{folder}/voltage":
            write(f"{folder}/raw", str(code))
            write(name, read(name))
            assert int(read(f"{folder}/raw")) == code, (name, code)
END
	refused ERANGE lines/valve -0.01
}

# Writing these asks for something, and reading them tells something else.
NOT_SETTINGS='^./(health|sim/.*|port./(value|bit.)|ports|counter./(count|preset|total|frequency|mode)|lines/.*)$'

writes_back() {
	local file got
	mount_any "$1"
	while read -r file; do
		slurp "$file"
		put "$file" "$got" || fail "$(cat last_error)"
		is "$file" "$got"
	done < <(find . -type f -perm -0600 | grep -Ev "$NOT_SETTINGS")
}

@test "every setting takes back what it reads" {
	TESTED_MODELS+=(gpiochip)
	on_every_board writes_back
}

@test "the converter's end is a reading if valid includes it" {
	mount_board diamond-mm 'ain_range = 0-10V' 'sim/clock = manual' 'sim/ain0 = 0' 'sim/ain1 = 0' 'sim/ain2 = 0' \
		'[board.lines.a]' 'line = ain0' 'volts = 0 10' 'range = 0 100' 'valid = 0 10' 'below = 5' \
		'[board.lines.mean]' 'line = ain1' 'valid = 0 9' 'average = 20ms' '[board.lines.plain]' 'line = ain2'
	is lines/a 0
	is lines/mean 0
	next_event 'source=a crossed=below value=0'
	fails_with EIO cat lines/plain
	has last_error 'include the limit in valid'
	echo 10 >sim/ain0
	is lines/a 99.98
}

@test "each half of a 104-DIO's port C floats by itself" {
	mount_board 104-dio-48s 'port2/direction = out 0' 'port5/direction = 0x0f 0' \
		'[board.lines.door]' 'line = port5/bit7' 'edge = both'
	echo 0x0f >port2/float
	[[ $(register_writes) == *0c=1a ]]
	is sim/port2/value 15
	is port2/float 0x0f
	echo 0xf0 >port2/float
	[[ $(register_writes) == *0c=13 ]]
	is sim/port2/value 240
	echo 0xff >port2/float
	is port2/float 1
	refused EOPNOTSUPP port2/float 0x03 'by halves'
	refused EOPNOTSUPP port0/float 0x0f 'as a whole'
	refused EBUSY port5/float 0xf0 'event sources'
	echo 0x0f >port5/float
	echo 0 >sim/port5/bit7
	next_event 'source=door value=0'
	is lines/door 0
}

@test "status latches all counters with one command" {
	mount_board dio4806 'counter0/mode = 2' 'counter0/count = 1000' 'counter2/mode = 2' 'counter2/count = 50'
	before=$(register_writes)
	has status '^counter1/count=none$'
	[ "$(register_writes)" = "$before 0f=ca" ]
}

@test "the Diamond-MM's J7 and the ONYX-MM's -B16 are known" {
	board_ini diamond-mm 'ain_range = +-5V'
	"$BOARDFS" check mountpoints.ini | grep -qF 'J7: left (+5 V on pin 18)'
	for model in ONYX-MM-B16 OMM-XT-B16; do
		board_ini $model
		"$BOARDFS" check mountpoints.ini | grep -qx 'model = onyx-mm'
	done
	mount_board diamond-mm 'ain_range = +-5V' 'reference_output = -5V'
	has jumpers '^J7: right'
}
