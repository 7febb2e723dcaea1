#!/bin/sh
# The same as for format 1. The threshold of level has tripped already, so it gives no new record.
set -eu
sh "$(dirname "$0")/../state-v1/read.sh"
echo 10ms >dmm/sim/advance
grep '' dmm/irq/enable /dev/null
grep '^level=' dmm/irq/counts
