#!/usr/bin/env bats
# The man pages and the completion, compared with the product.

load ../mount/helper

MAN=$ROOT/dist/man

# tags PAGE: the headings of its entries, without quotes.
tags() {
	sed -n '/^\.T[PQ]$/{n;s/^\.BR\? //p}' "$MAN/$1.in" | sed 's/\\-/-/g; s/"//g' | tr -s ' '
}

generalise() {
	sed -E 's/\<(port|bit|counter|ain|aout)[0-9]+/\1N/g'
}

commands() {
	"$BOARDFS" --help | sed -n 's/^  \([a-z]\+\).*/\1/p' | sort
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
		[[ $model != diamond-* ]] || echo 'dma = 3'
		printf '[%s.lines.x]\nline = port0/bit0\n' "$model"
	done >>mountpoints.ini
	start_daemon
	find mnt/* -type f -printf '%P (%m)\n' | generalise |
		sed 's/(660)/(rw)/; s/(440)/(r)/; s/(220)/(w)/; s|^lines/x|lines/NAME|' | sort -u >files
	has files '^sim/portN/bitN \(rw\)$'
	diff files <(tags boardfs-tree.7 | grep ' (' | sort)
}

@test "mountpoints.ini(5) has every key and every model, and no other key" {
	{
		cat "$ROOT"/src/config/*.c | sed -n '/struct key [a-z_]*\[\] = {/,/^};/s/^\t{ "\([^"]*\)".*/\1/p'
		"$BOARDFS" models | sed -n 's/^  \([^ ]*\) = .*/\1/p'
	} | generalise | sort -u >keys
	has keys '^state_dir$'
	has keys '^ain_range$'
	diff keys <(tags mountpoints.ini.5 | sed 's/ = .*//' | sort -u)
	for model in $("$BOARDFS" models | sed -n 's/^\([^ ]*\): .*/\1/p'); do
		grep -qF "\\fB${model//-/\\-}\\fP" "$MAN/mountpoints.ini.5.in" || fail "$model is missing"
	done
}

@test "the example in mountpoints.ini(5) passes boardfs check" {
	sed -n '/^\.EX/,/^\.EE/{/^\./d; s/\\&//; s/= boardfs$/= root/; p}' "$MAN/mountpoints.ini.5.in" >example.ini
	run -0 "$BOARDFS" check example.ini
	[[ $output == *'[board.access]'* ]]
}

@test "boardfs(1) has every command and option" {
	[ "$(options | wc -l)" -ge 5 ]
	for word in $(commands) $(options); do
		tags boardfs.1 | cut -d' ' -f1 | grep -Fx -- "$word" || fail "$word is missing"
	done
}

@test "the pages format without a warning" {
	for page in "$MAN"/*; do
		run -0 groff -man -ww -z -Tutf8 "$page"
		[ -z "$output" ]
	done
}

@test "completion offers every command and option" {
	diff <(commands) <(completed '')
	diff <(options) <(for command in '' $(commands); do completed ${command:+"$command"} -; done | sort -u)
	[ "$(completed un)" = unmount ]
	[ "$(completed mount -f --c)" = --cold ]
	[ -z "$(completed check --c)" ]
}

@test "completion offers configurations and folders, once" {
	touch 'my board.ini' my.txt
	mkdir mydir
	[ "$(completed mount -f my)" = $'my board.ini\nmydir' ]
	[ -z "$(completed check a.ini my)" ]
	[ -z "$(completed models my)" ]
}

@test "completion offers the mounted boards to watch" {
	printf '[boardfs]\nstate_dir = state\n[b]\nmount = rig 1\nmodel = dio4806\nbus = sim\n' >mountpoints.ini
	mkdir rigging
	start_daemon
	[ "$(completed watch "$T/rig")" = "$T/rig 1" ]
}
