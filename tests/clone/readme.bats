#!/usr/bin/env bats
# The README's commands as written, in a fresh copy of the project.
# suite: long

load ../mount/helper

# The lines of the README's first two shell blocks, but for `make test`, which is running this.
readme_script() {
	# shellcheck disable=SC2016
	awk '/^```/ { inside = /^```sh$/ && ++blocks <= 2; next } inside && !/^make test/' "$ROOT/README.md"
}

# follow_readme USER: in a mount namespace with its own /run and /dev/fuse. To save time, it
# compiles without optimising.
follow_readme() {
	need_root
	mkdir -p project dev
	tar -C "$ROOT" --exclude=./.git --exclude=./build --exclude=./mnt -cf - . | tar -C project -xf -
	chown -R "$1" project
	{
		echo 'make run >../first; echo "first run: $?"'
		readme_script
		# shellcheck disable=SC2016
		echo 'echo "stopped: $? $(grep -c "$PWD" /proc/mounts)"'
	} >script
	touch out first
	chown "$1" out first
	# shellcheck disable=SC2016
	unshare -m sh -ec 'mount -t tmpfs none /run; mount -t tmpfs none dev; mknod -m 666 dev/fuse c 10 229
		mount --bind dev/fuse /dev/fuse; install -d -m 700 -o "$1" /run/user; cd project
		exec setpriv --reuid "$1" --regid nogroup --clear-groups env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin \
			CFLAGS=-O0 XDG_RUNTIME_DIR=/run/user bash ../script' - "$1" >>out 2>&1 3>&- || true
	cat out
	has out '^first run: 0$'
	has first 'source=port2 via=irq'
	sed '1,/make stop. unmounts/d' out >session
	[ "$(head -n2 session | xargs)" = '8 0' ]
	[ "$(sed -n 3p session)" -le 1000 ]
	[ "$(grep -c 'source=port2 via=irq status=0x02 value=0x01 changed=0x01' session)" -eq 1 ]
	has session 'Operation not permitted'
	has session 'is an input; write out to port3/direction first'
	has session '/mnt/board +board +ok '
	has session '^stopped: 0 0$'
}

@test "make run twice, the README's session and make stop, as an ordinary user" {
	follow_readme nobody
	mv project/build "$BATS_FILE_TMPDIR"
}

@test "the same as root" {
	mkdir project
	# The objects of the test above, if it ran.
	[ ! -d "$BATS_FILE_TMPDIR/build" ] || mv "$BATS_FILE_TMPDIR/build" project
	rm -f project/build/boardfs
	follow_readme root
}
