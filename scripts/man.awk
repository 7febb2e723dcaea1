# Expands an outline in dist/man/ into Markdown for lowdown. An outline can have these lines:
#   @page PAGE              the page docs/PAGE without its title
#   @section PAGE HEADING   what stands under that "##" heading
#   @synopsis PAGE          the commands in its tables
# Tables become lists, since few fit in 80 columns. A link becomes its label, and one that
# points the reader elsewhere also names the man page that has its target.

function die(message) {
	print FILENAME ": " message >"/dev/stderr"
	failed = 1
	exit 1
}

# Notes which man page has each page of the manual.
BEGIN {
	while (("grep -H ^@ dist/man/*.md" | getline) > 0) {
		sub(/:.*/, "", $1)
		home[$2] = $1
	}
}

function where(target,    name) {
	if (target == "" || home[target] == FILENAME)
		return ""
	if (home[target] == "")
		return " in the full manual"
	name = substr(home[target], 10, length(home[target]) - 14)
	return " in **" name "**(" substr(home[target], length(home[target]) - 3, 1) ")"
}

function unlink(text,    done, link, label, target) {
	while (match(text, /\[[^][]*\]\([^):]*\)/)) {
		done = done substr(text, 1, RSTART - 1)
		link = substr(text, RSTART + 1, RLENGTH - 2)
		text = substr(text, RSTART + RLENGTH)
		label = substr(link, 1, index(link, "](") - 1)
		target = substr(link, length(label) + 3)
		sub(/#.*/, "", target)
		if (target != "" && !sub(/^\.\.\//, "", target))
			target = folder target
		# Only the title of a page or a section begins with a capital and a small letter.
		if (label ~ /^[A-Z][a-z]+( |$)/)
			label = "*" label "*" where(target)
		done = done label
	}
	return done text
}

function split_row(row, cells,    count, i) {
	gsub(/\\\|/, "\001", row)
	count = split(substr(row, 2), cells, "|") - 1
	for (i = 1; i <= count; i++) {
		gsub(/^ +| +$/, "", cells[i])
		gsub(/\001/, "|", cells[i])
	}
	return count
}

# The first cell is the term. A column of prose comes next, and the others follow with their names.
function print_row(row,    cells, count, i, term, prose, rest) {
	count = split_row(row, cells)
	term = cells[1] (heads[1] == "Key" ? " = *value*" : "")
	for (i = 2; i <= count; i++) {
		if (cells[i] == "")
			continue
		if (heads[i] == "Access")
			term = term " (" cells[i] ")"
		else if (count == 2 || heads[i] ~ /^(Meaning|Holds|Does|)$/)
			prose = cells[i]
		else
			rest = rest "  \n    " heads[i] ": " cells[i]
	}
	if (prose == "")
		rest = substr(rest, 8)
	print term "\n:   " prose rest "\n"
}

function include(kind, page, heading,    file, line, cells, inside, fenced, rows, found) {
	file = "docs/" page
	folder = substr(page, 1, index(page, "/"))
	inside = kind == "@page"
	while ((getline line <file) > 0) {
		if (line ~ /^```/)
			fenced = !fenced
		if (kind == "@synopsis" && line ~ /^\| `boardfs /) {
			split_row(line, cells)
			print cells[1] "  "
			found = 1
		}
		if (!fenced && line ~ /^(# |\[Contents\])/)
			continue
		if (!fenced && kind == "@section" && line ~ /^## /) {
			inside = line == "## " heading
			continue
		}
		if (!inside)
			continue
		found = 1
		if (!fenced)
			line = unlink(line)
		if (fenced || line !~ /^\|/) {
			rows = 0
			if (!fenced && sub(/^###+/, "##", line) + (line ~ /^## /))
				gsub(/`/, "", line)
			# An event record can be wider than the page.
			if (fenced && line ~ /^seq=/ && length(line) > 71)
				sub(/ status=/, "\n    status=", line)
			print line
		} else if (++rows == 1) {
			split_row(line, heads)
		} else if (rows == 2) {
			if (heads[1] !~ /^(Key|File|Command|Option|Error|Variable|Path|Status|)$/)
				print "*" heads[1] (heads[3] == "" && heads[2] != "" ? " / " heads[2] : "") ":*\n"
		} else {
			print_row(line)
		}
	}
	close(file)
	if (!found)
		die("found nothing for " $0)
}

/^@(page|section|synopsis) / {
	include($1, $2, substr($0, length($1 $2) + 3))
	next
}

{ print }

END {
	if (!failed)
		print "\nThe full manual, with a guide and example scripts, is in *@DATADIR@/doc/boardfs*."
}
