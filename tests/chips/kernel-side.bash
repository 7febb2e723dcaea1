# shellcheck shell=bash
# Puts a chip of the kernel's gpio-sim in the simulator's place. Load it after helper and models.

# shellcheck source=gpio-sim.bash
source "${BASH_SOURCE[0]%/*}/gpio-sim.bash"

# shellcheck disable=SC2034 # for the suites
EVERY_MODEL=(gpiochip) BUS=gpio

teardown() {
	local status=0 chip
	common_teardown || status=1
	for chip in "$GPIO_SIM"/*/; do
		chip=${chip%/}
		[ ! -d "$chip" ] || gpio_remove "${chip##*/}"
	done
	return "$status"
}

# chip_ini CHIP [LINE...], and mount_chip with the same: as board_ini and mount_board.
chip_ini() {
	printf '%s\n' '[boardfs]' 'state_dir = state' '[board]' 'mount = board' 'model = gpiochip' \
		'bus = gpio' "chip = $1" "${@:2}" >"$T/mountpoints.ini"
}

mount_chip() {
	chip_ini "$@"
	start_daemon
	cd "$B" || return
}

# The functions below know one chip, whose label is c.
board() {
	gpio_make c 32
	gpio_trace
	mount_chip c "${@:2}"
}

drive_pin() {
	local pulls=(down up)
	gpio_pull c $((8 * $1 + $2)) "${pulls[$3]}"
}

drive_port() {
	local bit
	for bit in {0..7}; do
		drive_pin "$1" "$bit" $(($2 >> bit & 1))
	done
}

read_pins() {
	local name bit level
	read -r name <"$GPIO_SIM/c/bank/chip_name"
	got=0
	for bit in {0..7}; do
		read -r level <"/sys/bus/gpio/devices/$name/sim_gpio$((8 * $1 + bit))/value"
		got=$((got | level << bit))
	done
}

pins_become() {
	wait_for pins_are "$@" 2>/dev/null || pins_are "$@"
}

pin_moves() {
	gpio_traced
}

# The trace numbers the lines of all chips in one row.
pin_history() {
	local base line=${1#port}
	base=$(sed -n "s/^$(gpio_name c): GPIOs \([0-9]*\)-.*/\1/p" /sys/kernel/debug/gpio)
	gpio_traced | sed -n "s/^$((base + 8 * ${line%_bit?} + ${line#*_bit})) set //p" | tr -d '\n'
}

# Time passes by itself. Writing irq/enable makes the daemon look at its inputs first.
advance() {
	local got
	slurp "$B/irq/enable" && echo "$got" >"$B/irq/enable"
}

unplug() {
	gpio_unplug c
}

serving_pid() {
	sed -n 's/^worker=//p' "$B/info" 2>/dev/null
}

replaced() {
	local now
	now=$(serving_pid) && [[ -n $now && $now != "$1" ]]
}

# The keeper holds the lines meanwhile.
crash_and_restart() {
	local old
	old=$(serving_pid)
	kill -9 "$old"
	wait_for replaced "$old"
	cd "$B" || return
}
