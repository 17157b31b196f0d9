#!/bin/bash
# One run. The arguments are those of `qap-mpi run`:
#     sbatch slurm/run.sbatch sko100a --time 3000
#     sbatch slurm/run.sbatch nug30 --prove --certificate nug30-proof.h5
# Run `qap-mpi fetch` on a login node first. PYTHON and LAUNCHER (such as "srun --mpi=pmix") replace the defaults.
#SBATCH --job-name=qap
#SBATCH --ntasks=32
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

# srun is to pass on this environment, and end all ranks if one is killed.
export SLURM_EXPORT_ENV=ALL SLURM_KILL_BAD_EXIT=1
unset SRUN_EXPORT_ENV

# SLURM's warning and its SIGTERM reach this shell. A file tells the ranks, since not every launcher passes on signals.
stop=.qap-$SLURM_JOB_ID.${SLURM_RESTART_COUNT:-0}.stop
trap ': >"$stop"' USR1 TERM
trap 'rm -f "$stop"' EXIT

# A requeued job keeps its number, so it finds its file and resumes.
${LAUNCHER:-mpirun} -n "$SLURM_NTASKS" "${PYTHON:-python}" -m qap_mpi run \
    --output "results/job-$SLURM_JOB_ID.h5" --resume --stop-file "$stop" "$@" &
launcher=$!
until wait "$launcher"; status=$?; ! kill -0 "$launcher" 2>/dev/null; do :; done
exit "$status"
