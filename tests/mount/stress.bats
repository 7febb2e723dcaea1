#!/usr/bin/env bats
# Seeded kills, and long runs.
# suite: long

load helper
load boards

stress() { python3 "$ROOT/tests/mount/stress.py" "$@" 3>&-; }

# A sanitizer holds freed memory back, which would look like growth.
reuse_freed_memory() { ASAN_OPTIONS+=:quarantine_size_mb=0:thread_local_quarantine_size_kb=0; }

kills() {
	board_ini "$1" "$(model_keys "$1")" 'port1/direction = out 0xa0' 'counter0/mode = 2' 'counter0/count = 200' 'irq/enable = port0'
	stress kills 40 "$1"
}
@test "200 kills under write load move no pin that was not asked to move" { on_every_board kills; }

@test "1,000 blocked readers killed at random leak nothing" {
	reuse_freed_memory
	PROCESS_KEYS='max_readers = 1000' mount_board dio4806 'irq/enable = port0' 'event_buffer = 4KiB'
	stress readers "$(worker)"
}

@test "a million operations keep memory flat" {
	reuse_freed_memory
	mount_board dio4806 'port1/direction = out' 'irq/enable = port0' 'event_buffer = 16KiB'
	stress soak "$(worker)"
}
