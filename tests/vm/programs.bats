#!/usr/bin/env bats
# Everyday programs on Debian's kernel, whose sendfile differs from newer ones.

@test "every cat, tail and shell passes events down a pipe as they come, whoever the daemon is" {
	cd "$BATS_TEST_DIRNAME/../.."
	vm=${VM_DIR:-build/vm}
	tests/vm/run-in-guest.sh "$vm" bash tests/vm/programs.sh "$(realpath "$vm/root/bin/boardfs")"
}
