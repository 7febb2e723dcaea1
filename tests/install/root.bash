# shellcheck shell=bash
# A throw-away copy of this machine: an overlay of /, with its own mounts, processes and network.
# It has no checkout, and cannot reach the machine's service manager.

load ../mount/helper

# Runs as the first process of the namespaces. They, and all that is in them, end with it.
hold_root() {
	set -e
	local layers=$1 checkout=$2 new=$1/root device
	mount -t tmpfs tmpfs "$layers"
	mkdir -m 755 "$layers"/{upper,work,root}
	mount -t overlay overlay -o "lowerdir=/,upperdir=$layers/upper,workdir=$layers/work" "$new"
	mount -t proc proc "$new/proc"
	mount -t tmpfs -o mode=755 tmpfs "$new/run"
	mount -t tmpfs -o mode=755 tmpfs "$new/dev"
	mount -t tmpfs tmpfs "$new/tmp"
	[ ! -d "$new$checkout" ] || mount -t tmpfs tmpfs "$new$checkout"
	for device in null zero urandom fuse; do
		cp -a "/dev/$device" "$new/dev"
	done
	chmod 666 "$new/dev/fuse"
	ln -s /proc/self/fd "$new/dev/fd"
	# Container images tell dpkg to leave out the manuals.
	rm -f "$new"/etc/dpkg/dpkg.cfg.d/*
	# Indexing every man page after each dpkg is slow, and man finds a page without the index.
	rm -f "$new/var/lib/man-db/auto-update"
	exec chroot "$new" sh -c ': >/run/throw-away; while :; do sleep 3600; done'
}

root_is_open() {
	HOLDER=$(pgrep -P "$UNSHARE") && [ -e "/proc/$HOLDER/root/run/throw-away" ]
}

open_root() {
	need_root
	mkdir "$T/layers"
	spawn unshare --mount --pid --net --kill-child \
		bash -c "$(declare -f hold_root); hold_root \"\$@\"" - "$T/layers" "$ROOT"
	UNSHARE=$!
	disown
	wait_for root_is_open
	# In case boardfs is installed on this machine.
	inside 'dpkg --purge boardfs boardfs-dkms boardfs-mqtt; rm -rf /etc/boardfs; userdel boardfs' &>/dev/null || true
}

# inside SCRIPT: runs it in the throw-away root, and stops at the first failure.
inside() {
	nsenter --target "${HOLDER:?}" --mount --pid --net --root --wd \
		env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C \
		bash -e -o pipefail -c "test -e /run/throw-away; $1" 3>&-
}

# bring FOLDER NAME...: copies them to the root's /tmp.
bring() {
	tar -C "$1" -c "${@:2}" | inside 'tar -C /tmp -x'
}

# Every path that has to do with boardfs.
traces() {
	inside 'find /etc /usr/local /usr/bin /usr/src /usr/lib/sysusers.d /lib/systemd /var/lib/dkms \
		/var/lib/systemd /usr/share/{bash-completion,doc,man} /usr/share/boardfs* \
		-path "*boardfs*" -o -name "mountpoints.ini*" 2>/dev/null || true'
}

# Does as the shipped configuration says, for its simulated board.
enable_trial_board() {
	inside 'sed -i "/^;\[trial\]/,/^$/s/^;//" /etc/boardfs/mountpoints.ini'
}

# The installed program mounts it, gives up root, and serves the group and nobody else.
# shellcheck disable=SC2016
trial_board_works() {
	enable_trial_board
	inside 'boardfs mount'
	inside 'setpriv --reuid=1234 --regid=boardfs --clear-groups \
		sh -c "echo out 0xa5 >/mnt/trial/port1/direction"'
	[ "$(inside 'cat /mnt/trial/sim/port1/value')" = 165 ]
	[ "$(inside 'ps -o user= -p "$(sed -n s/^worker=//p /mnt/trial/info)"')" = boardfs ]
	fails_with EACCES inside 'setpriv --reuid=1234 --regid=1234 --clear-groups cat /mnt/trial/ports'
	inside 'boardfs unmount; test ! -e /mnt/trial/model'
}
