#!/usr/bin/env bats
# What a reload does to the pin of a line that it moves, removes or changes.
# shellcheck disable=SC2016,SC2030,SC2031

load helper
load keeper

# mount_heater MODEL KEY...
mount_heater() {
	mount_board "$1" "$(model_keys "$1")" 'sim/clock = manual' 'port1/direction = out 0' 'sim/port0/value = 1' \
		'[board.lines.door]' 'line = port0/bit0' '[board.lines.heater]' 'line = port1/bit0' "${@:2}"
	echo on >lines/heater
}

@test "the old pin of a guarded line that moves or goes is switched off, with a record and a message" {
	for model in dio4806 gpiochip; do
		for guard in 'max_on = 1h' 'requires = door' 'safe = off'; do
			for change in 's|port1/bit0|port1/bit5|' '/lines.heater/,$d'; do
				echo "$model, $guard, $change"
				mount_heater $model "$guard"
				edit "$change"
				run -0 reload
				[[ $output == *'[board]: heater was moved or removed, so its old output was switched off' ]]
				is sim/port1/value 0
				next_event 'source=heater value=0 cause=reload'
				no_event
				stop_daemon
				rm -r state
			done
		done
	done
}

@test "a line that is safe when on is switched on" {
	mount_heater dio4806 'safe = on'
	echo off >lines/heater
	edit '/lines.heater/,$d'
	run -0 reload
	[[ $output == *'made safe' ]]
	is sim/port1/value 1
}

@test "a pin that the new file no longer uses is switched off before it is given back" {
	mount_heater gpiochip 'max_on = 1h'
	edit 's/use = 0-23/use = 0-7,9-23/; /lines.heater/,$d; /port1.direction/d'
	run -0 reload
	[[ $output == *'switched off' ]]
	next_event 'source=heater value=0 cause=reload'
}

@test "a line keeps its level if it only loses a rule, or never had one" {
	mount_heater dio4806 'max_on = 1s' 'safe = off'
	for change in '/max_on/d; /^safe/d' '/lines.heater/,$d'; do
		edit "$change"
		run -0 reload
		[ -z "$output" ]
		advance 2s
		is sim/port1/value 1
	done
	no_event
}

@test "a new active_low changes the value with a record, and moves no pin" {
	mount_heater dio4806 'edge = both'
	edit '/port0.bit0/a edge = both'
	reload
	next_event "source=heater value=1 uid=$UID"
	changes=$(pin_changes)
	edit '/^line/a active_low = yes'
	reload
	advance 5ms
	[ "$(head -n2 irq/events | cut -d' ' -f3,4 | sort | xargs)" = 'source=door value=0 source=heater value=0' ]
	no_event
	[ "$(pin_changes)" = "$changes" ]
}

@test "a new max_on counts from the reload, although the line had another rule" {
	mount_heater dio4806 'requires = door'
	advance 1h
	append 'max_on = 10s'
	reload
	advance 9999ms
	is lines/heater 1
	advance 1ms
	is lines/heater 0
}

@test "the old output of an analog line with a safe value is made safe when the line moves" {
	mount_board diamond-mm 'ain_range = 0-10V' '[board.lines.valve]' 'line = aout0' 'safe = 1.25'
	echo 3.75 >lines/valve
	edit s/aout0/aout1/
	run -0 reload
	[[ $output == *'valve was moved or removed, so its old output was made safe' ]]
	is sim/aout0 1.25
	next_event 'source=valve value=1.25 cause=reload'
	no_event
}

@test "a mount switches off the old pin of a line that has moved, after a stop or a killed keeper" {
	for model in dio4806 gpiochip; do
		for end in stop_daemon kill_keeper; do
			echo "$model, $end"
			mount_heater $model 'safe = off'
			echo 1h >watchdog
			$end
			edit 's|port1/bit0|port1/bit5|'
			start_daemon
			is "$B/sim/port1/value" 0
			next_event 'source=heater value=0 cause=reload'
			has log 'heater was moved or removed'
			stop_daemon
			rm -r state
		done
	done
}

@test "the old pin of a line that moved while its board was absent goes off when the board is back" {
	mount_heater gpiochip 'max_on = 1h'
	file=$(echo "$T"/state/*.state)
	cp "$file" "$T/good"
	truncate -s 100 "$file"
	kill_worker
	edit 's|port1/bit0|port1/bit5|'
	run -0 reload
	[[ $output == *'stay as they are until'* ]]
	cat "$T/good" >"$file"
	wait_for is sim/port1/value 0 2>/dev/null
}

# The chip's lines are only those that have names, so the old pin is in a port that is gone.
@test "an old pin that the chip no longer uses is switched off by a reload and by a mount" {
	for how in reload mount; do
		QUIRKS=expander mount_board gpiochip '[board.lines.heater]' 'line = port2/bit0' 'initial = off' 'safe = off'
		echo on >lines/heater
		edit 's|port2/bit0|port0/bit0|'
		if [ $how = reload ]; then reload; else stop_daemon && start_daemon; fi
		next_event 'source=heater value=0 cause=reload'
		edit '/^bus/a use = 0,16'
		reload
		is "$B/sim/port2/bit0" 0
		stop_daemon
		rm -r state
	done
}

@test "a line is released once, so a later worker leaves its old pin alone" {
	mount_heater dio4806 'safe = off'
	edit '/lines.heater/,$d'
	reload
	echo 1 >port1/bit0
	kill_worker
	reload
	stop_daemon
	start_daemon
	is "$B/sim/port1/value" 1
}
