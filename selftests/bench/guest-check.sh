#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# In a guest: prints a row for every case, and fails if bad input has any effect.
set -eu

modprobe qlocks_bench
cd /sys/kernel/debug/qlocks_bench

head -n 1 result
cases=$(sed 's/^case://; s/;.*//' help)
for name in $cases; do
	echo "case=$name threads=1 pairs=21 window_ms=10" >run
	tail -n 1 result
done

# The run fails if the counts under the locks do not add up.
for name in mutex ww_die ww_wound; do
	echo "case=$name threads=3 pairs=21 window_ms=10 hold_ns=100" >run
done
grep -q '^mutex_spun=[1-9]' ../qlocks/stats

before=$(cat result)
for command in '' 'case=nothing' 'threads=2' 'case=spin threads=0' 'case=spin pairs=20' \
	'case=spin case=cna' 'case=spin threads=99999999999' 'case=spin colour=red' "$(printf '\377')"; do
	echo "$command" 2>&1 >run | grep -q 'Invalid argument'
done
[ "$(cat result)" = "$before" ]
dmesg | grep -q 'refused "colour=red"'

cd /
rmmod qlocks_bench
