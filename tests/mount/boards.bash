# shellcheck shell=bash
# For tests that hold on each of the five kinds of board. On all, port0 is an input and port1
# can be an output.

TESTED_MODELS=(dio4806 dm5806 onyx-mm 104-dio-48s diamond-mm)

# The DM5806's reset shows only where a pull changes what an output reads back.
shows_reset() {
	[ "$1" != dm5806 ] || echo 'port1/pull = up'
}

# mount_any MODEL [LINE...]: with the keys that it needs, and a manual clock.
mount_any() {
	mount_board "$1" "$(model_keys "$1")" 'sim/clock = manual' "${@:2}"
}

# on_every_board FUNCTION: calls it with each model, on a board that has just been powered up.
on_every_board() {
	local model
	for model in "${TESTED_MODELS[@]}"; do
		echo "on the $model:"
		"$1" "$model"
		[ -z "$DAEMON" ] || stop_daemon
		rm -r "${T:?}/state"
	done
}

# drive FILE VALUE: and let two polls pass.
drive() {
	echo "$2" >"$1"
	advance 2ms
}
