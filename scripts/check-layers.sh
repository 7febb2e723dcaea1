#!/bin/bash
# Checks the layers of docs/development/architecture.md against the symbols of a build.
# Usage: check-layers.sh BUILD
set -euo pipefail
cd "$(dirname "$0")/.."
export LC_ALL=C

status=0
objects=()
for source in src/*/*.c; do
	[[ $source == src/kmod/* ]] && continue
	objects+=("$1/${source%.c}.o")
	header=include/boardfs/${source#src/}
	[ -f "${header%.c}.h" ] || { echo "$source has no header" && status=1; }
done

# One line for each use of a symbol: FOLDER/USER FOLDER/OWNER SYMBOL.
uses=$(nm -A -g -P "${objects[@]}" | sed -E 's,^.*/([^/]+/[^/]+)\.o:,\1,' | awk '
	$3 == "U" { user[NR] = $1; symbol[NR] = $2; next }
	{ owner[$2] = $1 }
	END { for (i in user) if (symbol[i] in owner) print user[i], owner[symbol[i]], symbol[i] }')

# forbid WHY USERS OWNERS
forbid() {
	! grep -E "^($2)[^ ]* ($3)" <<<"$uses" | sed "s|\$|: $1|" | grep . || status=1
}

cut -d' ' -f1,2 <<<"$uses" | sort -u | tsort >/dev/null || status=1
sed -E 's,/[^ ]*,,g' <<<"$uses" | cut -d' ' -f1,2 | sort -u | tsort >/dev/null || status=1

forbid 'deciding is pure' 'model/|decide/' \
	'base/(clock|log|loop|record|store|kept)|bus/|chips/|boards?/|events/|observe/|core/'
forbid 'a driver calls nothing above it' 'boards/|chips/' 'board/|decide/|events/|observe/|core/'
forbid 'only files and above know of the simulator' \
	'bus/|chips/|model/|decide/|boards?/|events/|observe/|core/' 'sim/'
forbid 'a simulator shares no code with a driver' 'sim/' 'chips/|board/|decide/|observe/|core/'

# A driver's writes are reached through pointers, which nm cannot see.
if grep -rnE --exclude=send.c -- '->(port_write|configure|select_clocks|analog->output)\(' src; then
	echo "only core/send.c may write outputs"
	status=1
fi
if grep -rnE --exclude={models,place,settings,transport}.c -- '\<BUS_(SIM|IOPORT|DEVPORT|MMIO|GPIO)\>|gpiochip_|ACCESS_GPIO' \
	src/{board,cli,config,core,daemon,decide,events,files,fs,model,observe,slot,watch}; then
	echo "only config/place.c and slot/transport.c may ask which bus a board has"
	status=1
fi
exit "$status"
