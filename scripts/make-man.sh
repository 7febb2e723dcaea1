#!/bin/sh
# Prints a man page, made from the pages under docs/. install.sh fills in @VERSION@ and @DATADIR@.
# Usage: make-man.sh NAME.SECTION   for the outline dist/man/NAME.SECTION.md
set -eu
cd "$(dirname "$0")/.."

page=${1:?Usage: make-man.sh NAME.SECTION}
released=$(date -u +%F -d "$(sed -n '/^ -- /{s/.*>  //p;q}' debian/changelog)")
markdown=$(awk -f scripts/man.awk "dist/man/$page.md")
roff=$(printf '%s\n' "$markdown" |
	lowdown -s -tman --out-no-smarty --parse-no-metadata --parse-no-autolink --parse-no-super \
		-M "title=$(echo "${page%.*}" | tr '[:lower:]' '[:upper:]')" -M "section=${page##*.}" \
		-M "date=$released" -M 'source=boardfs @VERSION@')

# A terminal has no constant-width font, so code is bold. Terms become .TP, words are not
# hyphenated, and a minus stays one that can be pasted into a shell.
printf '%s\n' "$roff" | sed -zE '
	s/\\f(C|\(C[BRI]|\[C[BRI]*\])/\\fB/g
	s/\.[LP]P\n([^\n]*)\n\.if n \\\n\.sp -1v\n\.if t \\\n\.sp -0.25v\n\.IP "" [0-9]+n\n/.TP\n\1\n/g
	s/\n(\.S[HS])\n/\n\1 /g
	s/(\n\.S[HS] [^\n]*\n)\.[LP]P\n/\1/g
	s/\n\.EE\n/&.nh\n/g
	s/\n\.TH [^\n]*\n/&.nh\n.ad l\n/' | sed -E '/^\./!s/\\?-/\\-/g'
