#!/bin/sh
# Captures analog inputs into FOLDER/capture.csv, and plots them in FOLDER/capture.png.
# Usage: analog-log.sh MOUNT CHANNELS RATE ROWS FOLDER   such as: /board 0-2 3kHz 100 run1
set -eu

die() {
	printf 'analog-log: %s\n' "$*" >&2
	exit 1
}

[ $# -eq 5 ] || die "usage: analog-log.sh MOUNT CHANNELS RATE ROWS FOLDER"
board=$1 channels=$2 rate=$3 rows=$4 folder=$5
case $rows in
'' | 0* | *[!0-9]*) die "ROWS is a whole number, 1 or more" ;;
esac
command -v gnuplot >/dev/null || die "gnuplot is not installed"
[ -r "$board/adc/stream" ] || die "cannot read $board/adc/stream"
[ ! -e "$folder/capture.csv" ] || die "$folder already holds a capture"
mkdir -p -- "$folder"

printf '%s\n' "$channels" >"$board/adc/channels" || die "$(cat "$board/last_error")"
printf '%s\n' "$rate" >"$board/adc/rate" || die "$(cat "$board/last_error")"
head -n $((rows + 1)) <"$board/adc/stream" >"$folder/capture.csv"

cd -- "$folder"
[ "$(wc -l <capture.csv)" -gt "$rows" ] || die "the capture ended early"
# A lost sample is an empty cell, and a gap in the picture.
echo "$rows rows, $(grep -Ec ',(,|$)' capture.csv) with lost samples"

gnuplot <<END
set terminal pngcairo size 900,400
set output 'capture.png'
set datafile separator ','
set key outside autotitle columnhead
set xlabel 'seconds'
set ylabel 'volts'
set grid
set offsets 0, 0, 0.1, 0.1
plot for [i = 2:$(awk -F, '{ print NF; exit }' capture.csv)] 'capture.csv' \
	using 1:(valid(i) ? column(i) : NaN) with lines linewidth 2 title columnhead(i)
END
