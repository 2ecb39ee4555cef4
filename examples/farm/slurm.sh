#!/usr/bin/env bash
# Submits an animation to Slurm as a job array of shards, and a job that then makes the video.
#
#   slurm.sh SHARDS OUT.mp4 [what `mandelscope animate` takes]...
#
# The nodes must share this folder. CPUS is the cores for each job, and sbatch's own variables
# (SBATCH_PARTITION, SBATCH_GRES, …) apply. Run it again to finish what failed.
set -euo pipefail
declare -ri shards=$1 cpus=${CPUS:-1}
declare -r output=$2 frames=${2%.*}-frames
shift 2

submit() {
  sbatch --parsable --job-name mandelscope --cpus-per-task "$cpus" "$@" | cut -d ';' -f 1
}
command="RAYON_NUM_THREADS=$cpus mandelscope animate ${*@Q}"
array=$(submit --array "0-$((shards - 1))" --wrap "$command --shard \$SLURM_ARRAY_TASK_ID/$shards -o ${frames@Q}")
video=$(submit --dependency "afterok:$array" --kill-on-invalid-dep yes \
  --wrap "$command --keep-frames ${frames@Q} -o ${output@Q}")
echo "Job $array renders $frames, and job $video then writes $output"
