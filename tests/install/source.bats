#!/usr/bin/env bats
# make install and make uninstall.

load root

staged() {
	env -u MAKEFLAGS make -s -C "$ROOT" BUILD="${BOARDFS%/*}" DESTDIR="$T/stage area" "$@"
}

@test "installed from a clone, it mounts a board with the clone gone, and uninstalls" {
	git clone -q "file://$ROOT" clone
	open_root
	bring "$T" clone
	inside 'make -C /tmp/clone install CFLAGS=-O0; rm -r /tmp/clone'
	[ "$(inside 'command -v boardfs')" = /usr/local/bin/boardfs ]
	inside 'systemd-analyze verify boardfs.service'
	trial_board_works

	bring "$T" clone
	inside 'cp /tmp/clone/dist/mountpoints.ini /etc/boardfs; make -C /tmp/clone uninstall'
	run -0 traces
	[ -z "$output" ]
}

@test "over a running service it advises a reload, since a restart would lose the open files" {
	open_root
	bring "$ROOT" README.md dist scripts share src/kmod
	bring "${BOARDFS%/*}" boardfs man
	inside 'mkdir -p /run/systemd/system; ln -s /bin/true /usr/local/bin/systemctl'
	run -0 inside 'PREFIX=/opt BINDIR=/opt/bin DATADIR=/opt/share UNITDIR=/opt/units \
		SYSUSERSDIR=/opt/users VERSION=1 BUILD=/tmp /tmp/scripts/install.sh install'
	[[ $output == *'systemctl reload boardfs'* && $output != *restart* ]]
}

@test "everything goes under DESTDIR and PREFIX, readable by all, and uninstall leaves no file" {
	umask 077
	staged install PREFIX=/opt/io
	cd "stage area"
	[ "$(find . ! -type d ! -path './opt/io/*')" = ./etc/boardfs/mountpoints.ini ]
	[ -z "$(find . ! -perm -004)" ]
	has opt/io/lib/systemd/system/boardfs.service '^ExecStart=/opt/io/bin/boardfs '
	run -1 grep -rIE "@[A-Z]+@|stage area" .
	[ "$(opt/io/bin/boardfs --version)" = "$("$BOARDFS" --version)" ]
	staged uninstall PREFIX=/opt/io
	[ -z "$(find . ! -type d -o -name '*boardfs*')" ]
}

@test "it says so if systemd will not find the unit" {
	run -0 staged install PREFIX=/opt/io
	[[ $output == *'systemd does not look in /opt/io/lib/systemd/system'*UNITDIR=/etc/systemd/system* ]]
	run -0 staged install PREFIX=/opt/io UNITDIR=/etc/systemd/system
	[[ $output != *'does not look'* ]]
	has "stage area/etc/systemd/system/boardfs.service" '^ExecStart=/opt/io/bin/boardfs '
}

@test "plain make names the library that is missing, and only that" {
	mkdir pkgconfig
	printf 'Name: fuse3\nDescription:\nVersion: 3\n' >pkgconfig/fuse3.pc
	printf 'Name: libmodbus\nDescription:\nVersion: 3\n' >pkgconfig/libmodbus.pc
	run -2 env -u MAKEFLAGS PKG_CONFIG_LIBDIR="$T/pkgconfig" make -s -C "$ROOT" BUILD="$T/build"
	[[ $output == *'cannot find inih'*libinih-dev* && $output != *fuse* ]]
}

@test "an edited configuration outlasts install and uninstall" {
	config="stage area/etc/boardfs/mountpoints.ini"
	staged install
	echo '; mine' >"$config"
	staged install
	is "$config" '; mine'
	staged uninstall
	is "$config" '; mine'
	[ "$(find "stage area" ! -type d)" = "$config" ]
}

@test "a prefix that cannot go into a unit file is refused before anything is written" {
	for prefix in relative '/opt/two words' '/opt/a|b'; do
		run -2 staged install PREFIX="$prefix"
		[[ $output == *'PREFIX must be an absolute path'* ]]
	done
	[ ! -e "stage area" ]
}
