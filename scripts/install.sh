#!/bin/sh
# Installs or removes boardfs. `make install` and `make uninstall` supply the folders.
# Usage: install.sh install|uninstall
set -eu
cd "$(dirname "$0")/.."

: "${PREFIX?}" "${BINDIR:?}" "${DATADIR:?}" "${UNITDIR:?}" "${SYSUSERSDIR:?}" "${VERSION:?}"
: "${BUILD:?}" "${DESTDIR=}"
umask 022

# The program looks here whatever the prefix.
config=$DESTDIR/etc/boardfs/mountpoints.ini
module_source=$PREFIX/src/boardfs-$VERSION

# each_file ACTION: calls ACTION MODE SOURCE TARGET for everything but the configuration.
each_file() {
	$1 755 "$BUILD/boardfs" "$BINDIR/boardfs"
	$1 644 dist/boardfs.service.in "$UNITDIR/boardfs.service"
	$1 644 dist/boardfs.sysusers "$SYSUSERSDIR/boardfs.conf"
	$1 644 dist/completion.bash "$DATADIR/bash-completion/completions/boardfs"
	$1 755 scripts/first-contact.sh "$DATADIR/boardfs/first-contact.sh"
	$1 644 scripts/first-contact-assumptions.sh "$DATADIR/boardfs/first-contact-assumptions.sh"
	for file in share/boardfs/*/*; do
		$1 644 "$file" "$DATADIR/${file#share/}"
	done
	for file in dist/man/*.md; do
		name=$(basename "$file" .md)
		[ "$name" = boardfs-mqtt.1 ] || $1 644 "$BUILD/man/$name.in" "$DATADIR/man/man${name##*.}/$name"
	done
	# It is built only where its libraries are.
	if [ "$1" = remove ] || [ -f "$BUILD/boardfs-mqtt" ]; then
		$1 755 "$BUILD/boardfs-mqtt" "$BINDIR/boardfs-mqtt"
		$1 644 dist/boardfs-mqtt.service.in "$UNITDIR/boardfs-mqtt.service"
		$1 644 dist/boardfs-mqtt.sysusers "$SYSUSERSDIR/boardfs-mqtt.conf"
		$1 644 "$BUILD/man/boardfs-mqtt.1.in" "$DATADIR/man/man1/boardfs-mqtt.1"
	fi
	for file in README.md docs/*/*.md; do
		[ ! -f "$file" ] || $1 644 "$file" "$DATADIR/doc/boardfs/$file"
	done
	for file in scripts/examples/*.sh; do
		[ ! -f "$file" ] || $1 755 "$file" "$DATADIR/doc/boardfs/examples/${file##*/}"
	done
	# The pages link to the examples by their path in the source.
	$1 link ../examples "$DATADIR/doc/boardfs/scripts/examples"
	for name in main.c irq.c dma.c parts.h dma_abi.h dma_track.h Kbuild Makefile dkms.conf; do
		$1 644 "src/kmod/$name" "$module_source/$name"
	done
}

# install(1) replaces a file rather than writing into it, so a running daemon is not disturbed.
place() {
	case $1:$2 in
	link:*)
		mkdir -p "$DESTDIR${3%/*}"
		ln -sfn "$2" "$DESTDIR$3"
		;;
	*.in)
		sed -e "s|@BINDIR@|$BINDIR|g" -e "s|@DATADIR@|$DATADIR|g" \
			-e "s|@VERSION@|$VERSION|g" "$2" >"$scratch"
		install -D -m "$1" "$scratch" "$DESTDIR$3"
		;;
	*) install -D -m "$1" "$2" "$DESTDIR$3" ;;
	esac
}

remove() {
	rm -f "$DESTDIR$3"
}

is_live_root() {
	[ -z "$DESTDIR" ] && [ "$(id -u)" -eq 0 ]
}

systemd_runs() {
	is_live_root && [ -d /run/systemd/system ]
}

# The folders that systemd searches for a system's own units.
systemd_finds_unit() {
	case $UNITDIR in
	/etc/systemd/system | /lib/systemd/system | /usr/lib/systemd/system | /usr/local/lib/systemd/system) ;;
	*) return 1 ;;
	esac
}

# add_account NAME
add_account() {
	if id "$1" >/dev/null 2>&1; then
		return
	elif command -v systemd-sysusers >/dev/null; then
		systemd-sysusers "$SYSUSERSDIR/$1.conf"
	elif command -v useradd >/dev/null; then
		useradd --system --user-group --home-dir / --shell /usr/sbin/nologin "$1"
	else
		echo "install: create the system user and group $1, for its service" >&2
	fi
}

do_install() {
	scratch=$(mktemp)
	trap 'rm -f "$scratch"' EXIT
	each_file place
	if [ -e "$config" ] || [ -L "$config" ]; then
		echo "install: kept $config"
	elif [ -n "$DESTDIR" ] || is_live_root; then
		install -D -m 644 dist/mountpoints.ini "$config"
	else
		echo "install: not root, so there is no $config; give boardfs a FILE of your own"
	fi
	if is_live_root; then
		add_account boardfs
		[ ! -f "$BUILD/boardfs-mqtt" ] || add_account boardfs-mqtt
	fi
	if systemd_runs; then
		systemctl daemon-reload
		if systemctl --quiet is-active boardfs; then
			echo "install: to upgrade the running service, run: systemctl reload boardfs"
		else
			echo "install: after editing $config, run: systemctl enable boardfs; systemctl restart boardfs"
		fi
	fi
	if ! systemd_finds_unit; then
		echo "install: systemd does not look in $UNITDIR; for the service, install with UNITDIR=/etc/systemd/system"
	fi
	echo "install: $DESTDIR$BINDIR/boardfs"
}

do_uninstall() {
	# Only the unit of this prefix: another installation's service may be driving outputs.
	for unit in boardfs-mqtt.service boardfs.service; do
		if systemd_runs &&
			[ "$(realpath -qm "$(systemctl show -P FragmentPath $unit)")" = \
				"$(realpath -m "$UNITDIR/$unit")" ]; then
			systemctl disable --now $unit
		fi
	done
	each_file remove
	if [ -n "$DESTDIR" ] || is_live_root; then
		if [ ! -L "$config" ] && cmp -s dist/mountpoints.ini "$config"; then
			rm "$config"
		elif [ -e "$config" ]; then
			echo "uninstall: kept $config, which has been edited"
		fi
		rmdir "${config%/*}" 2>/dev/null || true
	fi
	for folder in "$DATADIR/boardfs" "$DATADIR/doc/boardfs" "$module_source"; do
		[ ! -d "$DESTDIR$folder" ] || find "$DESTDIR$folder" -type d -empty -delete
	done
	if systemd_runs; then
		systemctl daemon-reload
	fi
}

# These are written into the unit and the man pages.
case $BINDIR$DATADIR in
[!/]* | *[!A-Za-z0-9/._+-]*)
	echo "install: PREFIX must be an absolute path of letters, digits and / . _ + -" >&2
	exit 2
	;;
esac

case ${1-} in
install) do_install ;;
uninstall) do_uninstall ;;
*)
	echo "Usage: install.sh install|uninstall" >&2
	exit 2
	;;
esac
