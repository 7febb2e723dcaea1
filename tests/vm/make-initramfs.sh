#!/bin/bash
# Packs the guest's root filesystem into VM_DIR/initramfs.
# Usage: make-initramfs.sh VM_DIR PROGRAM...
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

vm=$1
shift
root=$vm/root
release=$(cat "$vm/kernel/release")

rm -rf "$root"
mkdir -p "$root"/{bin,dev,etc,lib,proc,run,sys,tmp}
cp "$(dirname "$0")"/guest/* "$root"
printf '%s\n' root:x:0:0::/:/bin/sh boardfs:x:100:100::/:/bin/false >"$root/etc/passwd"
printf '%s\n' root:x:0: boardfs:x:100: >"$root/etc/group"

# BusyBox's own setpriv cannot change the user or the bounding set.
for program in "$@" "$(command -v busybox)" "$(command -v setpriv)"; do
	cp "$program" "$root/bin"
	{ ldd "$program" 2>/dev/null || true; } | awk '/\// { print $(NF - 1) }' |
		xargs -r cp --parents -L -t "$root"
done

cp -r "$vm/kernel/lib/modules" "$root/lib"
cp "$vm/kmod/boardfs_irq.ko" "$root/lib/modules/$release"
touch "$root/lib/modules/$release/modules.builtin.modinfo"
depmod -b "$root" "$release"

chmod -R a+rX "$root"
(cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$vm/initramfs.new"
mv "$vm/initramfs.new" "$vm/initramfs"
