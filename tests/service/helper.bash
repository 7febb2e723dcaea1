# shellcheck shell=bash
# Boots a Debian whose process 1 is systemd, for a file of tests. Its /root has the package as
# new.deb, that of release 0.1.0 as released.deb, and that of the latest release as latest.deb.

# shellcheck source=../vm/helper.bash
source "$BATS_TEST_DIRNAME/../vm/helper.bash"

DEBS=${DEBS:-$BATS_TEST_DIRNAME/../../build/deb}
RELEASED_DEB=$BATS_TEST_DIRNAME/../../build/released-deb/boardfs.deb
LATEST_DEB=$BATS_TEST_DIRNAME/../../build/last-release-deb/boardfs.deb

# boot_debian [SCRIPT]: the script runs in the guest's root before systemd does.
boot_debian() {
	local files=$BATS_FILE_TMPDIR/files

	mkdir "$files"
	cp "$DEBS"/boardfs_*.deb "$files/new.deb"
	cp "$RELEASED_DEB" "$files/released.deb"
	cp "$LATEST_DEB" "$files/latest.deb"
	cp "$BATS_TEST_DIRNAME/library.sh" "$files"
	printf '%s\n' 'cat /root/library.sh >>/library.sh' "${1:-}" >"$files/prepare"
	tar -C "$files" -cf "$files.tar" --owner=0 --group=0 .
	DEVICES+=(-m 512 -drive "if=virtio,format=raw,snapshot=on,file=$VM_DIR/debian.img"
		-drive "if=virtio,format=raw,readonly=on,file=$files.tar")
	boot 'noapic acpi=off rdinit=/boot-debian'
}

teardown() {
	if [ -z "${BATS_TEST_COMPLETED:-}" ]; then
		guest 'journalctl -u boardfs -n 40 -o short-monotonic'
	fi
}

# eventually COMMAND...: repeats it on this machine until it succeeds, for a minute at most.
eventually() {
	local end=$((SECONDS + 60))

	until "$@"; do
		[ "$SECONDS" -lt "$end" ] || return 1
		sleep 0.1
	done
}

# wrote BYTES: exactly these have been put on the ports since the mark.
wrote() {
	[ "$(accesses write)" = "$1" ]
}
