# shellcheck shell=bash
# GPIO chips from the kernel's gpio-sim, in the guest of run.sh. Each goes by its label.

GPIO_SIM=/sys/kernel/config/gpio-sim

# gpio_make LABEL LINES [N=NAME | N@HOLDER]...: every line is an input that is pulled down. With
# N@HOLDER, the kernel holds line N. With "noirq" in its label a chip has no interrupts, and with
# "slow" each call to its driver takes 50 ms. A suffix after a + tells equal labels apart.
gpio_make() {
	local bank=$GPIO_SIM/$1/bank line folders=()

	if [ ! -d "$GPIO_SIM" ]; then
		echo "gpio-sim is not loaded; use tests/chips/run.sh"
		return 1
	fi
	for line in "${@:3}"; do
		folders+=("$bank/line${line%%[=@]*}")
		[[ $line == *=* ]] || folders+=("$bank/line${line%%@*}/hog")
	done
	mkdir -p "$bank" "${folders[@]}"
	echo "${1%%+*}" >"$bank/label"
	echo "$2" >"$bank/num_lines"
	for line in "${@:3}"; do
		if [[ $line == *=* ]]; then
			echo "${line#*=}" >"$bank/line${line%%=*}/name"
		else
			echo "${line#*@}" >"$bank/line${line%%@*}/hog/name"
			echo input >"$bank/line${line%%@*}/hog/direction"
		fi
	done
	gpio_plug "$1"
}

# gpio_unplug LABEL, whoever holds its lines; and gpio_plug LABEL, which may give it a new name.
gpio_unplug() {
	echo 0 >"$GPIO_SIM/$1/live"
}

gpio_plug() {
	echo 1 >"$GPIO_SIM/$1/live"
}

# gpio_remove LABEL: unplugs a chip if need be, and forgets it.
gpio_remove() {
	local live
	read -r live <"$GPIO_SIM/$1/live"
	[ "$live" = 0 ] || gpio_unplug "$1"
	find "$GPIO_SIM/$1" -depth -type d -delete
}

# gpio_name LABEL: prints gpiochipN.
gpio_name() {
	local name
	read -r name <"$GPIO_SIM/$1/bank/chip_name"
	echo "$name"
}

# gpio_pull LABEL LINE up|down: drives an input from outside. gpio-sim has one pull for each line,
# so a bias and this call replace each other.
gpio_pull() {
	local name
	read -r name <"$GPIO_SIM/$1/bank/chip_name"
	echo "pull-$3" >"/sys/bus/gpio/devices/$name/sim_gpio$2/pull"
}

# gpio_level LABEL LINE...: prints the pins' levels, such as 0110.
gpio_level() {
	gpio_attribute value "$@"
}

# gpio_bias LABEL LINE: prints pull-up or pull-down.
gpio_bias() {
	gpio_attribute pull "$@"
}

gpio_attribute() {
	local name line value
	read -r name <"$GPIO_SIM/$2/bank/chip_name"
	for line in "${@:3}"; do
		read -r value <"/sys/bus/gpio/devices/$name/sim_gpio$line/$1"
		printf %s "$value"
	done
	echo
}

# gpio_trace starts a record, for the whole guest, of the calls that can move a pin. gpio_traced
# prints them, such as "7 set 1", "7 out" and "7 in", under the kernel's own line numbers.
gpio_trace() {
	echo 1 >/sys/kernel/tracing/events/gpio/enable
	: >/sys/kernel/tracing/trace
}

gpio_traced() {
	sed -En 's/.*gpio_value: ([0-9]+ set .)/\1/p; s/.*gpio_direction: ([0-9]+) +(in|out).*/\1 \2/p' \
		/sys/kernel/tracing/trace
}
