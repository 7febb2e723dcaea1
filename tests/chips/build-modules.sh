#!/bin/bash
# Builds gpio-sim, which Debian's kernel leaves out, from Debian's source of that kernel.
# Usage: build-gpio-sim.sh KERNEL_FOLDER FOLDER   Leaves FOLDER/gpio-sim.ko.
set -euo pipefail
export LC_ALL=C

headers=$(realpath "$1/headers")
package=linux-source-$(cut -d. -f1,2 "$1/release")
archive=usr/src/$package.tar.xz
rm -rf "$2"
mkdir -p "$2"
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

extract drivers/gpio/gpio-sim.c drivers/gpio/gpiolib.h
extract kernel/irq/irq_sim.c
rm -r usr

# replace FILE OLD NEW
replace() {
	local text
	text=$(<"$1")
	[[ $text == *"$2"* ]] || { echo "build-gpio-sim: $1 no longer has '$2'" >&2 && exit 1; }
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
printf '%s\n' 'obj-m := gpio-sim.o' 'ccflags-y := -g0' >Kbuild
env -i PATH="$PATH" make -s -C "$headers" M="$PWD" CONFIG_DEBUG_INFO_BTF_MODULES= modules
