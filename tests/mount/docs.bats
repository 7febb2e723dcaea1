#!/usr/bin/env bats
# The documentation against the product.

load helper
load boards

documented() {
	mount_any "$1" '[board.lines.x]' 'line = port0/bit0'
	while read -r name; do
		grep -Eq "[\`/]$name(\`|\\>)" "$ROOT"/docs/*/*.md || fail "no page mentions $name"
	done < <(find . -type f ! -path './lines/*' -printf '%f\n' | sed -E 's/^(ain|aout)[0-9]+$/\1N/; s/^bit.$/bit0/' | sort -u)
}
@test "every file of every board is documented" { on_every_board documented; }

@test "the example in configuration.md is valid" {
	# shellcheck disable=SC2016
	sed -n '/^```ini/,/^```$/{/^```/!p}' "$ROOT/docs/reference/configuration.md" >example.ini
	run -0 "$BOARDFS" check example.ini
	[[ $output == *'[board.lines.door]'* ]]
}

@test "every page is linked from the README" {
	cd "$ROOT"
	for page in docs/*/*.md; do
		grep -qF "]($page)" README.md || fail "the README does not link to $page"
	done
}

@test "every link leads to a file, and to a heading in it" {
	cd "$ROOT"
	for page in README.md docs/*/*.md; do
		while IFS='#' read -r file anchor; do
			target=$(dirname "$page")/${file:-$(basename "$page")}
			[ -e "$target" ] || fail "$page links to $file"
			[ -z "$anchor" ] || sed -n 's/^#\+ //p' "$target" | tr 'A-Z ' 'a-z-' | tr -cd 'a-z0-9_\n-' | grep -qx -- "$anchor" ||
				fail "$page links to $file#$anchor"
		done < <(grep -o '\]([^):]*)' "$page" | sed 's/^..//; s/.$//')
	done
}
