#!/usr/bin/env bats
# The packages that `make deb` left in $DEBS, and the service that they bring.
# shellcheck disable=SC2016

load root

UNIT=/lib/systemd/system/boardfs.service

install_package() {
	open_root
	bring "$DEBS" .
	inside 'dpkg -i /tmp/boardfs_*.deb'
}

# setting KEY: its values in the installed unit.
setting() {
	inside "sed -n 's/^$1=//p' $UNIT" | paste -sd ' '
}

@test "lintian has no error or warning, and none is overridden" {
	run -0 --separate-stderr lintian --allow-root --no-cfg --no-override --fail-on error,warning \
		"$DEBS"/*.changes
	[ -z "$output" ]
	[ "$(grep ^Binary: "$DEBS"/*.changes)" = "Binary: boardfs boardfs-dkms boardfs-mqtt" ]
}

@test "the program, the packages and the module have one version" {
	version=$("$BOARDFS" --version)
	for deb in "$DEBS"/*.deb; do
		[ "boardfs $(dpkg-deb -f "$deb" Version)" = "$version" ]
	done
	has "$ROOT/src/kmod/dkms.conf" "^PACKAGE_VERSION=\"${version#* }\"$"
}

@test "from the package it mounts a board with no checkout, and a purge leaves no file" {
	install_package
	inside "test ! -e '$ROOT/Makefile'"
	[ "$(inside 'id -u boardfs')" -lt 1000 ]
	inside 'test -L /etc/systemd/system/multi-user.target.wants/boardfs.service'
	inside 'for page in boardfs mountpoints.ini boardfs-tree; do man -w $page; done'
	trial_board_works
	inside 'boardfs mount --cold; echo port1 port0 >/mnt/trial/sim/wires
		printf "y\ny\n" | /usr/share/boardfs/first-contact.sh /mnt/trial; boardfs unmount'
	inside 'dpkg --purge boardfs'
	run -0 traces
	[ -z "$output" ]
}

@test "the manual and every example are in the package" {
	dpkg-deb -x "$DEBS"/boardfs_*.deb unpacked
	shopt -s nullglob
	for file in "$ROOT"/docs/*/*.md; do
		cmp "$file" "unpacked/usr/share/doc/boardfs/${file#"$ROOT"/}"
	done
	for file in "$ROOT"/scripts/examples/*.sh; do
		cmp "$file" "unpacked/usr/share/doc/boardfs/examples/${file##*/}"
	done
}

@test "boardfs-dkms gives DKMS the module's source, and takes it away again" {
	open_root
	bring "$DEBS" .
	inside 'dpkg -i /tmp/boardfs-dkms_*.deb'
	[[ $(inside 'dkms status boardfs') == boardfs/* ]]
	for file in "$ROOT"/src/kmod/*.[ch] "$ROOT/src/kmod/Kbuild"; do
		[[ $file == *.mod.c ]] || inside "cat /var/lib/dkms/boardfs/*/source/${file##*/}" | cmp - "$file"
	done
	inside 'dpkg --purge boardfs-dkms'
	run -0 traces
	[ -z "$output" ]
}

@test "the shipped configuration names no board, and the service waits until it is edited" {
	install_package
	run -1 inside 'boardfs check'
	[[ $output == *'no board is configured'* ]]
	condition=$(setting ExecCondition)
	run -1 inside "$condition"
	enable_trial_board
	inside "$condition"
	inside 'iconv -t UTF-16 -o /tmp/wide /etc/boardfs/mountpoints.ini
		cp /tmp/wide /etc/boardfs/mountpoints.ini; boardfs check'
	inside "$condition"
}

@test "every commented-out line of the shipped configuration is valid" {
	install_package
	run -0 inside 'sed -i "s/^;\([[a-z]\)/\1/" /etc/boardfs/mountpoints.ini; boardfs check'
	[[ $output == *'[trial]'*'[board.lines.door]'* ]]
}

@test "systemd accepts the unit, rates it hardened, and gives it no mount namespace" {
	install_package
	run -0 inside "systemd-analyze verify $UNIT"
	[[ $output != *boardfs* ]]
	inside "systemd-analyze security --offline=true --threshold=55 $UNIT | tail -n 1"
	run -1 inside "grep -E '^(Protect|Private|Proc|Read(Only|Write)|Inaccessible|(No)?ExecPaths|\
Bind|Temporary|Root|Mount|Extension|DynamicUser|LogNamespace)' $UNIT"
}

@test "with the unit's capabilities the daemon reports readiness, adopts its board and unmounts" {
	install_package
	enable_trial_board
	capabilities=$(setting CapabilityBoundingSet | sed 's/ *CAP_/,+/g' | tr '[:upper:]' '[:lower:]')
	bring "$BATS_TEST_DIRNAME" when_ready.py
	service="setpriv --no-new-privs --bounding-set=-all$capabilities $(setting ExecStart)"
	inside "python3 /tmp/when_ready.py 'echo out 0xa5 >/mnt/trial/port1/direction' $service"
	# Without the right to signal another user's process, this pulse would never end.
	inside 'cat >/tmp/stall <<"END"
cd /mnt/trial; worker=$(sed -n s/^worker=//p info)
echo bit0 200ms >port1/pulse; kill -STOP "$worker"; timeout 30 cat model
END'
	inside "python3 /tmp/when_ready.py 'sh -e /tmp/stall' $service"
	run -1 inside 'grep fuse.boardfs /proc/mounts'
	run -0 inside "python3 /tmp/when_ready.py 'cat /mnt/trial/info /mnt/trial/sim/port1/value' $service"
	[[ $output == *start=adopted*$'\n165'* ]]
}
