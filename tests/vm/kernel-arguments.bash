# shellcheck shell=bash
# What every guest's kernel is told.

KERNEL_ARGUMENTS="console=ttyS0 quiet panic=-1"
# A busy host must not look like a broken clock.
KERNEL_ARGUMENTS+=" tsc=reliable no_timer_check"
# For speed. At random addresses, QEMU would translate each program again on every run.
KERNEL_ARGUMENTS+=" norandmaps mitigations=off init_on_alloc=0 cryptomgr.notests"
