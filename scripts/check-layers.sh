#!/bin/bash
# Checks the layers of docs/development/architecture.md against the symbols of a build.
# Usage: check-layers.sh BUILD
set -euo pipefail
cd "$(dirname "$0")/.."
export LC_ALL=C

LAYERS=(util persist transport state drivers capture board sim files config fuse daemon cli mqtt)

status=0
objects=()
for source in src/*/*.c; do
	# Plain make does not build boardfs-mqtt.
	[[ $source != src/mqtt/* || -d $1/src/mqtt ]] || continue
	[[ $source == src/kmod/* ]] || objects+=("$1/${source%.c}.o")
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

# tsort fails if files call each other in a circle.
cut -d' ' -f1,2 <<<"$uses" | sort -u | tsort >/dev/null || status=1

for ((i = 0; i + 1 < ${#LAYERS[@]}; i++)); do
	forbid 'a layer uses only those before it' "${LAYERS[i]}/" "$(printf '%s/|' "${LAYERS[@]:i+1}")main"
done
forbid 'deciding is pure' 'state/' 'util/(clock|log|loop|fd)|persist/|transport/'
forbid 'the bridge is only a client of the mounts' 'mqtt/' 'persist|transport|state|drivers|capture|board|sim|files|fuse|daemon|cli'
forbid 'a driver saves nothing itself' 'drivers/' 'persist/(fdstore|shm|record|state_file)'
forbid 'a simulator shares no code with a driver' 'sim/' 'drivers/|capture/|board/'

if grep -rnE --exclude-dir=persist --exclude-dir=kmod 'memfd_create' src; then
	echo "only persist may make memory that outlives a worker"
	status=1
fi
if grep -rnE '#include ".+/internal\.h"' src include; then
	echo "internal.h is for its own folder"
	status=1
fi
# A driver's writes are reached through pointers, which nm cannot see.
if grep -rnE --exclude=commit.c -- '->(port_write|unused_write|configure|select_clocks|analog->output)\(' src; then
	echo "only board/commit.c may write outputs"
	status=1
fi
if grep -rnE '\<BUS_(SIM|IOPORT|DEVPORT|MMIO|GPIO|MODBUS_[A-Z_]+)\>|gpiochip_|modbus_jumpers|ACCESS_(GPIO|MODBUS)' src/{board,capture,cli,config,daemon,files,fuse,state} |
	grep -Ev '^src/(config/(models|address|modbus)|state/model|daemon/transport)\.c:'; then
	echo "only config/address.c and daemon/transport.c may ask which bus a board has"
	status=1
fi
exit "$status"
