#!/usr/bin/env bats
# The package boardfs-mqtt, and building without its libraries.
# shellcheck disable=SC2016

load root

UNIT=/lib/systemd/system/boardfs-mqtt.service

@test "boardfs has no file of the bridge, and needs none of its libraries" {
	dpkg-deb -c "$DEBS"/boardfs_*.deb >files
	dpkg-deb -f "$DEBS"/boardfs_*.deb Depends >>files
	has files 'usr/bin/boardfs$'
	run -1 grep -E 'boardfs-mqtt|mosquitto|jansson' files
}

@test "without the libraries, only make mqtt fails, and it names them" {
	mkdir pkgconfig
	for name in fuse3 inih libmodbus; do
		cp "$(pkg-config --variable=pcfiledir $name)/$name.pc" pkgconfig
	done
	make=(env -u MAKEFLAGS PKG_CONFIG_LIBDIR="$T/pkgconfig" make -s -C "$ROOT" BUILD="$T/build")
	run -0 "${make[@]}" -n all
	[[ $output == *-lfuse3* && $output != *mqtt* && $output != *mosquitto* ]]
	run -0 "${make[@]}" mqtt-if-possible
	[[ $output == *'boardfs-mqtt is left out'* ]]
	run -2 "${make[@]}" mqtt
	[[ $output == *'install libmosquitto-dev libjansson-dev'* ]]
}

@test "the unit's user and command serve a board, and a purge leaves no file" {
	open_root
	bring "$DEBS" .
	bring "$ROOT/build/broker/usr/sbin" mosquitto
	inside 'dpkg -i /tmp/boardfs_*.deb /tmp/boardfs-mqtt_*.deb'
	inside 'man boardfs-mqtt' | has /dev/stdin 'password_file'
	run -0 inside "systemd-analyze verify $UNIT"
	[[ $output != *boardfs* ]]
	inside "systemd-analyze security --offline=true --threshold=50 $UNIT | tail -n 1"
	enable_trial_board
	# This network is the root's own, so the port is free.
	run -0 inside 'ip link set lo up
		printf "[trial.lines.fan]\nline = port1/bit0\ninitial = on\n" >>/etc/boardfs/mountpoints.ini
		printf "[broker]\nhost = 127.0.0.1\nport = 18830\nprefix = p\n[t]\nmount = /mnt/trial\n" >/etc/boardfs/mqtt.ini
		boardfs mount
		usermod -aG boardfs boardfs-mqtt
		/tmp/mosquitto -p 18830 &>/dev/null &
		user=$(sed -n s/^User=//p '$UNIT')
		setpriv --reuid="$user" --regid="$user" --init-groups $(sed -n s/^ExecStart=//p '$UNIT') &>/dev/null &
		timeout 30 sh -c "until mosquitto_sub -h 127.0.0.1 -p 18830 -t p/t/lines/fan -C 1 -v; do :; done 2>/dev/null"
		kill $(jobs -p)
		boardfs unmount'
	[[ $output == *'p/t/lines/fan 1'* ]]
	inside 'rm /etc/boardfs/mqtt.ini; dpkg --purge boardfs-mqtt boardfs'
	run -0 traces
	[ -z "$output" ]
}
