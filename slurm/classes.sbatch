#!/bin/bash
# An array with a task for each QAPLIB class, which gives each of its instances a minute:
#     sbatch slurm/classes.sbatch
#     sbatch --array=0-1 slurm/classes.sbatch nug sko
# Run `qap-mpi fetch` on a login node first. PYTHON and LAUNCHER (such as "srun --mpi=pmix") replace the defaults.
# Submitting again, or a requeue, does only what is left.
#SBATCH --job-name=qaplib
#SBATCH --array=0-14%8
#SBATCH --ntasks=32
#SBATCH --time=00:45:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

classes=("$@")
[ $# -gt 0 ] || classes=(bur chr els esc had kra lipa nug rou scr sko ste tai tho wil)
class=${classes[$SLURM_ARRAY_TASK_ID]:?there are more array tasks than classes}
python=${PYTHON:-python}

# srun is to pass on this environment, and end all ranks if one is killed.
export SLURM_EXPORT_ENV=ALL SLURM_KILL_BAD_EXIT=1
unset SRUN_EXPORT_ENV

# SLURM's warning and its SIGTERM reach this shell. A file tells the ranks, since not every launcher passes on signals.
stop=.qap-$SLURM_JOB_ID.${SLURM_RESTART_COUNT:-0}.stop
trap ': >"$stop"; wait; exit 1' USR1 TERM
trap 'rm -f "$stop"' EXIT

catalogue=$("$python" -m qap_mpi info "$class") || exit
status=0
for instance in $(awk 'NR > 1 { print $1 }' <<<"$catalogue"); do
    ${LAUNCHER:-mpirun} -n "$SLURM_NTASKS" "$python" -m qap_mpi run "$instance" --time 60 \
        --output "results/$class/$instance.h5" --resume --stop-file "$stop" &
    wait $! || status=$?
done
exit "$status"
