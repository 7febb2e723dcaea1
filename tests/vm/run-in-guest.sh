#!/bin/bash
# Runs a command of this machine on the guest's kernel. It sees this machine's files read-only,
# with an empty /tmp.
# Usage: run-in-guest.sh VM_DIR COMMAND...   GUEST_DEVICES can hold more arguments for QEMU.
set -euo pipefail
# shellcheck source=kernel-arguments.bash
source "$(dirname "$0")/kernel-arguments.bash"

vm=$(realpath "$1")
shift
read -ra devices <<<"${GUEST_DEVICES:-}"
# Under a name of its own, since guests run side by side.
job=$(mktemp "$vm/job.XXXXXX")
trap 'rm -f "$job" "$job.log"' EXIT
printf '%q ' env -i "PATH=/usr/sbin:/usr/bin:/sbin:/bin" "$@" >"$job"

timeout 2400 qemu-system-x86_64 -accel tcg -machine pc -smp 2 -m 1024 -nodefaults -display none \
	-nic none -no-reboot -serial stdio -kernel "$vm/kernel/vmlinuz" -initrd "$vm/initramfs" \
	-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
	"${devices[@]}" \
	-append "$KERNEL_ARGUMENTS loglevel=1 rdinit=/borrow-root FOLDER=$PWD JOB=$job" </dev/null |
	tee "$job.log" | grep --line-buffered -Ev '^guest-status |reboot: Restarting'
grep -qx 'guest-status 0' "$job.log"
