# shellcheck shell=bash
# Completion for boardfs(1). It reads /proc/mounts and never a board.

_boardfs_mounts() {
	local mount type
	while read -r _ mount type _; do
		# The kernel writes a blank as \040, which %b takes as \0040.
		[[ $type != fuse.boardfs ]] || printf '%b\n' "${mount//\\/\\0}"
	done </proc/mounts
}

_boardfs() {
	local current=${COMP_WORDS[COMP_CWORD]} command='' operand='' words='' word

	COMPREPLY=()
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ $word != -* ]] || continue
		[[ -z $command ]] || operand=$word
		command=${command:-$word}
	done

	case $command:$current in
	:-*) words='--help --version' ;;
	:*) words='mount reload unmount list check models chips watch wait exec' ;;
	mount:-*) words='-f --foreground --cold --protect --help' ;;
	check:-*) words='-q --quiet --help' ;;
	wait:-*) words='-t --help' ;;
	*:-*) words='--help' ;;
	esac
	if [[ -n $words ]]; then
		mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
		return 0
	fi
	[[ -z $operand ]] || return 0

	compopt -o filenames 2>/dev/null
	case $command in
	mount | reload | unmount | umount | check)
		mapfile -t COMPREPLY < <(compgen -o plusdirs -f -X '!*.[iI][nN][iI]' -- "$current")
		;;
	wait)
		mapfile -t COMPREPLY < <(compgen -f -- "$current")
		;;
	esac
	case $command in
	watch | exec | reload | unmount | umount)
		while IFS= read -r word; do
			[[ $word != "${current//\\/}"* ]] || COMPREPLY+=("$word")
		done < <(_boardfs_mounts)
		[[ ${#COMPREPLY[@]} -gt 0 ]] || mapfile -t COMPREPLY < <(compgen -d -- "$current")
		;;
	esac
	return 0
}

complete -F _boardfs boardfs
