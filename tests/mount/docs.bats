#!/usr/bin/env bats
# The documentation against the product.

load helper
load boards

documented() {
	mount_any "$1" '[board.lines.x]' 'line = port0/bit0'
	while read -r name; do
		grep -Eq "[\`/]$name(\`|\\>)" "$ROOT"/docs/*/*.md || fail "no page mentions $name"
	done < <(find . -type f ! -path '*/lines/*' -printf '%f\n' | sed -E 's/^(ain|aout)[0-9]+$/\1N/; s/^bit.$/bit0/' | sort -u)
}
@test "every file of every board is documented" { on_every_board documented; }

@test "the example in configuration.md is valid" {
	# shellcheck disable=SC2016
	sed -n '/^```ini/,/^```$/{/^```/!p}' "$ROOT/docs/reference/configuration.md" >example.ini
	run -0 "$BOARDFS" check example.ini
	[[ $output == *'[board.lines.door]'* ]]
}

@test "no configuration in the manual earns a warning" {
	# The account boardfs and a GPIO chip need not exist here.
	# shellcheck disable=SC2016
	awk '/^```/ { file = "" }
		file { sub(/^bus = gpio$/, "bus = sim"); sub(/^group = boardfs$/, "group = users"); print >file }
		/^```ini/ { file = FILENAME "-" FNR ".ini"; sub(/.*\//, "", file) }' "$ROOT"/docs/*/*.md
	files=(*.ini)
	[ ${#files[@]} -ge 20 ]
	for file in "${files[@]}"; do
		"$BOARDFS" check -q "$file" >>said 2>&1 || echo "$file is refused" >>said
	done
	is said ''
}

@test "the README's speed figures are those of performance.md" {
	python3 -B "$ROOT/tests/bench/figures.py" >figures
	has figures '^- An interrupt .* [0-9.]+ '
	diff figures <(sed -n '/^## Speed/,/^## Doc/{/^- /p}' "$ROOT/README.md")
}

@test "every page is linked from the README, and links to the glossary" {
	cd "$ROOT"
	for page in docs/*/*.md; do
		grep -qF "]($page)" README.md || fail "the README does not link to $page"
		[[ $page == */glossary.md ]] || has "$page" 'glossary\.md\)'
	done
}

# links_work FOLDER: every link leads to a file within the folder, and to a heading in that file.
links_work() {
	cd "$1" || return
	# shellcheck disable=SC2016
	awk '/^```/ { fenced = !fenced }
		!fenced && sub(/^#+ /, "") {
			$0 = tolower($0); gsub(/ /, "-"); gsub(/[^a-z0-9_-]/, "")
			print FILENAME "#" $0
		}' README.md docs/*/*.md >"$T/headings"
	grep -o '\]([^):]*)' README.md docs/*/*.md |
		sed -E 's/^(.*):\]\(#/\1 \1#/; s/^((.*\/)?[^/]*):\]\(/\1 \2/; s/\)$//
			:up; s|([ /])[a-z-]+/\.\./|\1|; t up' >"$T/links"
	has "$T/links" '^docs/guide/button.md scripts/examples/toggle.sh$'
	local page target headings broken=
	headings=$'\n'$(<"$T/headings")$'\n'
	while read -r page target; do
		[[ $target != ../* && -e ${target%#*} && ($target != *#* || $headings == *$'\n'$target$'\n'*) ]] ||
			broken+=$'\n'"$page links to $target"
	done <"$T/links"
	[ -z "$broken" ] || fail "$broken"
}

@test "every link leads to a file, and to a heading in it" {
	links_work "$ROOT"
}

@test "so does every link of the installed manual" {
	# Empty man pages, since make test does not need lowdown.
	mkdir -p build/man
	touch build/boardfs build/man/{boardfs.1,mountpoints.ini.5,boardfs-tree.7}.in
	DESTDIR=$T/stage PREFIX=/usr BINDIR=/usr/bin DATADIR=/usr/share UNITDIR=/lib SYSUSERSDIR=/lib \
		VERSION=1 BUILD=$T/build "$ROOT/scripts/install.sh" install
	links_work stage/usr/share/doc/boardfs
}
