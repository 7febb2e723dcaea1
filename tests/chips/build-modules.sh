#!/bin/bash
# Builds gpio-sim and three expanders' drivers, which Debian's kernel leaves out, from Debian's
# source of that kernel. Also builds the I2C bus that models those expanders.
# Usage: build-modules.sh KERNEL_FOLDER FOLDER   Leaves FOLDER/*.ko.
set -euo pipefail
export LC_ALL=C

headers=$(realpath "$1/headers")
package=linux-source-$(cut -d. -f1,2 "$1/release")
archive=usr/src/$package.tar.xz
rm -rf "$2"
mkdir -p "$2"
cp "$(dirname "$0")/kmod/i2c_model.c" "$2"
cd "$2"

apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$package"
dpkg-deb --fsys-tarfile ./*.deb | tar -x "./$archive"
rm ./*.deb

# Unpacking all 1.3 GB would take longer than everything else here. The archive is sorted, and its
# blocks unpack separately, so a binary search finds the block of each file.
mapfile -t blocks < <(xz --robot --list -v "$archive" | awk '$1 == "block" { print $5 }')

# from_block N TAR_ARGUMENT...: tar complains of starting in mid-file, and finds the next header.
from_block() {
	{ head -c 12 "$archive" && tail -c "+$((blocks[$1] + 1))" "$archive"; } | xz -dc |
		tar "${@:2}" || true
} 2>/dev/null

# extract FILE...: neighbours in the archive, in its order.
extract() {
	local low=0 high=${#blocks[@]} middle first
	while ((high - low > 1)); do
		middle=$(((low + high) / 2))
		first=$(from_block "$middle" --list | head -n 1)
		if [[ $first > $package/$1 ]]; then high=$middle; else low=$middle; fi
	done
	from_block "$low" --extract --occurrence --transform='s|.*/||' "${@/#/$package/}"
}

extract drivers/gpio/{gpio-pcf857x.c,gpio-sim.c,gpio-tpic2810.c,gpiolib.h}
extract drivers/pinctrl/pinctrl-mcp23s08{.c,.h,_i2c.c}
extract kernel/irq/irq_sim.c
rm -r usr

# replace FILE OLD NEW
replace() {
	local text
	text=$(<"$1")
	[[ $text == *"$2"* ]] || { echo "build-modules: $1 no longer has '$2'" >&2 && exit 1; }
	printf '%s\n' "${text//"$2"/"$3"}" >"$1"
}

# The kernel does not export irq_to_desc() to modules.
replace irq_sim.c 'handle_simple_irq(irq_to_desc(irqnum))' 'generic_handle_irq(irqnum)'
# A line that stops driving goes to its pull, as a real one does.
replace gpio-sim.c '__set_bit(offset, chip->direction_map);' '__set_bit(offset, chip->direction_map);
	__assign_bit(offset, chip->value_map, test_bit(offset, chip->pull_map));'
# A word in the label makes a chip that has no interrupts, or is as slow as a USB expander.
replace gpio-sim.c '= gpio_sim_to_irq;' '= strstr(label, "noirq") ? NULL : gpio_sim_to_irq;'
replace gpio-sim.c 'gpiochip_get_data(gc)' \
	'(strstr(gc->label, "slow") ? msleep(50) : (void)0, gpiochip_get_data(gc))'
# With "inputs" in the label, line 7 cannot be an output.
replace gpio-sim.c '__clear_bit(offset, chip->direction_map);' \
	'if (offset == 7 && strstr(gc->label, "inputs")) { mutex_unlock(&chip->lock); return -EINVAL; }
	__clear_bit(offset, chip->direction_map);'
replace gpio-sim.c '<linux/device.h>' $'<linux/delay.h>\n#include <linux/device.h>'

# One unit, since reading the kernel's headers is most of the work.
mv gpio-sim.c gpio_sim.c
printf '#include %s\n' '"gpio_sim.c"' '"irq_sim.c"' >gpio-sim.c
printf 'obj-m += %s.o\n' gpio-{sim,pcf857x,tpic2810} pinctrl-mcp23s08{,_i2c} i2c_model >Kbuild
printf '%s\n' 'ccflags-y := -g0' 'CFLAGS_i2c_model.o := -Werror' >>Kbuild
env -i PATH="$PATH" make -s -j2 -C "$headers" M="$PWD" CONFIG_DEBUG_INFO_BTF_MODULES= modules
