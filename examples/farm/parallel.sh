#!/usr/bin/env bash
# Renders an animation in shards with GNU parallel, then makes the video.
#
#   parallel.sh SHARDS OUT.mp4 [what `mandelscope animate` takes]...
#
# PARALLEL holds options for parallel itself, such as `--jobs 1 --sshloginfile hosts --workdir .`
# for machines that share this folder. Run it again to finish what failed.
set -euo pipefail
declare -ri shards=$1
declare -r output=$2 frames=${2%.*}-frames
shift 2

parallel --quote --halt soon,fail=1 \
  mandelscope animate "$@" --shard "{}/$shards" -o "$frames" ::: $(seq 0 $((shards - 1)))
mandelscope animate "$@" --keep-frames "$frames" -o "$output"
