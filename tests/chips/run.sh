#!/bin/bash
# Runs a command of this machine in a guest that has gpio-sim, three expanders' drivers, and
# three PCI cards:
#   0000:00:10.0  pci-testdev: BAR 0 is memory, and BAR 1 is ports
#   0000:00:11.0  ivshmem-plain: BAR 2 is the file $CARD_MEMORY, 1 MiB of zeros
#   0000:00:12.0  pci-testdev again, for tests that disguise a card or take it away
# Usage: run.sh BUILD_DIR COMMAND...
set -euo pipefail

build=$(realpath "$1")
shift

if [ -n "${CARD_MEMORY:-}" ]; then
	for module in configfs uio uio_pci_generic; do
		insmod "$(find "$build/vm/kernel/lib" -name "$module.ko")"
	done
	for module in gpio-{sim,pcf857x,tpic2810} pinctrl-mcp23s08{,_i2c}; do
		insmod "$build/vm/modules/$module.ko"
	done
	export I2C_MODEL=$build/vm/modules/i2c_model.ko
	mount -t configfs configfs /sys/kernel/config
	mount -t tracefs tracefs /sys/kernel/tracing
	mount -t debugfs debugfs /sys/kernel/debug
	exec "$@"
fi

memory=$(mktemp "$build/vm/card.XXXXXX")
trap 'rm -f "$memory"' EXIT
truncate -s 1M "$memory"

export GUEST_DEVICES="-device pci-testdev,addr=0x10 -device pci-testdev,addr=0x12 \
-object memory-backend-file,id=card,share=on,size=1M,mem-path=$memory \
-device ivshmem-plain,memdev=card,addr=0x11"
"$(dirname "$0")/../vm/run-in-guest.sh" "$build/vm" "CARD_MEMORY=$memory" "BOARDFS=$build/boardfs" \
	IN_GUEST=1 "$0" "$build" "$@"
