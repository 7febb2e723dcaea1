#!/usr/bin/env bats
# The man pages and the completion, compared with the product.

load ../mount/helper

MAN=$BATS_FILE_TMPDIR/man

setup_file() {
	env -u MAKEFLAGS make -s -C "$ROOT" BUILD="$BATS_FILE_TMPDIR" man
}

# plain PAGE: its source without fonts and escapes.
plain() {
	sed -E 's/\\f(\(..|.)//g; s/\\-/-/g; s/\\&//g' "$MAN/$1.in"
}

# tags PAGE [SUFFIX]: the names in the headings of its entries. With SUFFIX, an extended regular
# expression, only those of headings that end in it, and each followed by it.
tags() {
	plain "$1" | sed -n '/^\.TP$/{n;p}' | sed -nE "s/(${2:-})\$/\t\1/p" |
		awk -F '\t' '{ n = split($1, names, ", "); for (i = 1; i <= n; i++) print names[i] $2 }'
}

generalise() {
	sed -E 's/\<(port|bit|counter|ain|aout|gpio|gpiochip)[0-9]+/\1N/g'
}

commands() {
	"$BOARDFS" --help | sed -n 's/^  \([a-z]\+\).*/\1/p' | sort -u
}

options() {
	"$BOARDFS" --help | grep -oE -- '[[ ]--?[a-z]+' | cut -c2- | sort -u
}

# completed WORD...: what is offered for the last word.
completed() {
	bash -c 'source "$0"; COMP_WORDS=(boardfs "$@") COMP_CWORD=$#
		"$(complete -p boardfs | sed "s/.*-F \([^ ]*\).*/\1/")"
		printf "%s\n" "${COMPREPLY[@]}"' "$ROOT/dist/completion.bash" "$@" | sort
}

@test "boardfs-tree(7) has every file of every model, with its access, and no other" {
	printf '[boardfs]\nstate_dir = state\n' >mountpoints.ini
	for model in $("$BOARDFS" models | sed -n 's/^\([^ ]*\): .*/\1/p'); do
		printf '[%s]\nmount = mnt/%s\nmodel = %s\nbus = sim\n' "$model" "$model" "$model"
		model_keys "$model"
		echo 'gpio_base = 0'
		[[ $model != diamond-* ]] || echo 'dma = 3'
		printf '[%s.lines.x]\nline = port0/bit0\n' "$model"
		printf '[%s.meters.x]\ncount = x\npersist = no\n' "$model"
	done >>mountpoints.ini
	start_daemon
	for board in mnt/*; do echo 0 >"$board/gpio/export"; done
	find mnt/* -type f -printf '%P (%m)\n' | generalise |
		sed 's/(660)/(rw)/; s/(440)/(r)/; s/(220)/(w)/; s|lines/x|lines/NAME|; s|^meters/x|meters/NAME|' | sort -u >files
	has files '^sim/portN/bitN \(rw\)$'
	diff files <(tags boardfs-tree.7 ' \((r|w|rw)\)' | sort)
}

@test "mountpoints.ini(5) has every key and every model, and no other key" {
	{
		grep -ohE '(\{ |^\s+)\.name = "[^"]*"' "$ROOT"/src/config/*.[ch] | cut -d'"' -f2
		"$BOARDFS" models | sed -n 's/^  \([^ ]*\) = .*/\1/p'
	} | generalise | sort -u >keys
	has keys '^state_dir$'
	has keys '^ain_range$'
	diff keys <(tags mountpoints.ini.5 ' = value' | sed 's/ = .*//' | generalise | sort -u)
	for model in $("$BOARDFS" models | sed -n 's/^\([^ ]*\): .*/\1/p'); do
		grep -qF "\\fB${model//-/\\-}\\fR" "$MAN/mountpoints.ini.5.in" || fail "$model is missing"
	done
}

@test "the example in mountpoints.ini(5) passes boardfs check" {
	plain mountpoints.ini.5 | sed -n '/^\.EX/,/^\.EE/{/^\.EE/q; /^\./!p}' >example.ini
	run -0 "$BOARDFS" check example.ini
	[[ $output == *'[board.access]'* ]]
}

@test "boardfs(1) has every command and option" {
	[ "$(options | wc -l)" -ge 5 ]
	for word in $(commands) $(options); do
		tags boardfs.1 | sed 's/^boardfs //' | cut -d' ' -f1 | grep -Fx -- "$word" || fail "$word is missing"
	done
}

@test "the pages format without a warning" {
	for page in "$MAN"/*; do
		run -0 groff -k -man -ww -z -Tutf8 "$page"
		[ -z "$output" ]
	done
}

@test "each page has a NAME and a SYNOPSIS, fits in 80 columns, and refers to the other man pages" {
	for page in boardfs.1 mountpoints.ini.5 boardfs-tree.7; do
		run -0 lexgrog "$MAN/$page.in"
		[[ $output == *"\"${page%.*} - "* ]]
		LC_ALL=C.UTF-8 groff -k -man -Tutf8 -P-cbou "$MAN/$page.in" >text
		has text '^SYNOPSIS$'
		run -1 env LC_ALL=C.UTF-8 grep -E '.{81}|\]\(|\|---' text
		run -1 grep -E 'docs/|\.md\>' text
		for other in boardfs.1 mountpoints.ini.5 boardfs-tree.7; do
			[ "$other" = "$page" ] || sed -n '/^SEE ALSO/,$p' text | grep -F "${other%.*}(${other##*.})"
		done
	done
	has <(plain boardfs.1) 'Programs written for sysfs in boardfs-tree\(7\)'
}

@test "completion offers every command and option" {
	diff <(commands) <(completed '')
	diff <(options) <(for command in '' $(commands); do completed ${command:+"$command"} -; done | sort -u)
	[ "$(completed un)" = unmount ]
	[ "$(completed mount -f --c)" = --cold ]
	[ -z "$(completed check --c)" ]
	[ "$(completed check --q)" = --quiet ]
	[ "$(completed wa)" = $'wait\nwatch' ]
	[ "$(completed ex)" = exec ]
}

@test "completion offers configurations and folders, once" {
	touch 'my board.ini' my.txt
	mkdir mydir
	[ "$(completed mount -f my)" = $'my board.ini\nmydir' ]
	[ -z "$(completed check a.ini my)" ]
	[ -z "$(completed models my)" ]
}

@test "completion offers the mounted boards to watch and exec, and lines to wait" {
	printf '[boardfs]\nstate_dir = state\n[b]\nmount = rig 1\nmodel = dio4806\nbus = sim\n' >mountpoints.ini
	mkdir rigging
	start_daemon
	[ "$(completed watch "$T/rig")" = "$T/rig 1" ]
	[ "$(completed exec "$T/rig")" = "$T/rig 1" ]
	cd "rig 1"
	[ "$(completed wait port0/bit3)" = port0/bit3 ]
}
