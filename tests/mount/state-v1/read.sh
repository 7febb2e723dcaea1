#!/bin/sh
# Prints what the saved boards hold, before and after their pulse and watchdog run out.
set -eu
grep '^start=' dio/info dmm/info
grep '' dio/ports dio/port0/direction dio/port1/safe dio/port2/pull dio/port2/watch \
	dio/port2/match dio/counter1/frequency dio/counter1/count dio/counter2/total dio/watchdog \
	dio/irq/enable dio/sim/wires dmm/port1/value dmm/aout1/raw dmm/aout1/safe dmm/sim/aout1 \
	dmm/ain3/above dmm/ain3/voltage dmm/adc/rate dmm/adc/channels dmm/adc/trigger
echo 2s >dio/sim/advance
grep '' dio/ports
echo 9s >dio/sim/advance
grep '' dio/ports dio/watchdog
