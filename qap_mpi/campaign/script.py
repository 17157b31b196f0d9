"""Writes the batch script of a submission. Only `setup` lines are shell code; every other value stays text."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from qap_mpi.campaign.resources import WARNING_SECONDS, time_limit
from qap_mpi.campaign.spec import Campaign
from qap_mpi.campaign.tasks import Task
from qap_mpi.catalogue import cache
from qap_mpi.errors import InputError
from qap_mpi.io.writers.atomic import safe_name
from qap_mpi.parallel.launch import default_mpirun

# A task that never ends, or is always killed, must not stay in the queue for ever.
_MOST_REQUEUES = 20
_MOST_REQUEUES_AFTER_A_KILL = 3

_BODY = """\
# $1 is the position of this array's first task, since a submission may consist of several arrays.
position=$((${{1:-0}} + SLURM_ARRAY_TASK_ID))
task=$(sed -n "$((position + 1))p" "$submission/names.txt")
job=${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID
restarts=${{SLURM_RESTART_COUNT:-0}}

# SLURM's warning and its SIGTERM reach this shell. A file tells the ranks, since not every launcher passes on signals.
stop=$submission/$job.$restarts.stop
signalled=
trap 'signalled=${{signalled:-warning}}; : >"$stop"' USR1
trap 'signalled=end; : >"$stop"' TERM

{launch} -m qap_mpi campaign task "$submission/tasks.json" "$task" --stop-file "$stop" &
launcher=$!
# A signal ends the wait, so wait again until the launcher is gone.
while true; do
    wait "$launcher"
    status=$?
    kill -0 "$launcher" 2>/dev/null || break
done
rm -f "$stop"

# A requeue would undo a scancel, whose SIGTERM may still be on its way, or may end the first squeue.
state() {{ squeue --noheader --states=all --format=%T --jobs="$job"; }}
requeue() {{
    now=$(state) || now=$(state)
    case $now in
        CANCELLED* | COMPLETING*) ;;
        *) [ "$signalled" = end ] || scontrol requeue "$job" ;;
    esac
}}

if [ "$status" -eq 0 ] || [ "$signalled" = end ]; then
    # The task is done, or SLURM is ending the job.
    :
elif [ "$signalled" = warning ]; then
    # The time limit is near, and the ranks have saved their work.
    [ "$restarts" -ge {most_requeues} ] || requeue
elif [ -e "$results/.$task.h5.lock" ] && [ "$restarts" -lt {most_requeues_after_a_kill} ]; then
    # Rank 0 has left its lock behind, so the ranks were killed.
    requeue
elif [ "$status" -le 128 ] && [ ! -e "$results/$task.failed" ]; then
    # No signal ended it, and no rank has recorded a cause, as when the launcher fails.
    echo "exit status $status; see $log" >"$results/$task.failed"
fi
exit "$status"
"""


def batch_script(campaign: Campaign, tasks: Sequence[Task], submission: Path, array_size: int) -> str:
    """Return the script that runs one of the tasks, chosen by its index in the array. `submission` is its folder."""
    resources = campaign.resources
    first_array = array_option(min(len(tasks), array_size), resources.throttle)
    options = [*directives(campaign, tasks, submission), first_array, *resources.options]

    lines = ["#!/bin/bash"]
    lines += [f"#SBATCH {option}" for option in options]
    lines += [
        "",
        "# srun is to pass on this script's environment, stay on this cluster, and end all ranks if one is killed.",
        "export SLURM_EXPORT_ENV=ALL SLURM_KILL_BAD_EXIT=1",
        "unset SRUN_EXPORT_ENV SLURM_CLUSTERS",
        f"export QAP_MPI_CACHE={shlex.quote(str(cache.folder().absolute()))}",
        f"results={shlex.quote(str(campaign.folder))}",
        f"submission={shlex.quote(str(submission))}",
        "log=$submission/${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID.out",
    ]
    if _shell_opens_log(submission):
        lines.append('exec >>"$log" 2>&1')
    lines += resources.setup

    body = _BODY.format(
        launch=shlex.join([*_launcher(resources.launcher, resources.ranks), sys.executable]),
        most_requeues=_MOST_REQUEUES,
        most_requeues_after_a_kill=_MOST_REQUEUES_AFTER_A_KILL,
    )
    return "\n".join([*lines, "", body])


def directives(campaign: Campaign, tasks: Sequence[Task], submission: Path) -> list[str]:
    """Return sbatch's options, except for the array and the campaign's own `options`."""
    resources = campaign.resources
    log = "/dev/null" if _shell_opens_log(submission) else "%A_%a.out"
    values = {
        "job-name": safe_name(campaign.name),
        "ntasks": resources.ranks,
        "nodes": resources.nodes,
        "time": time_limit(resources, tasks),
        "partition": resources.partition,
        "account": resources.account,
        "qos": resources.qos,
        "mem-per-cpu": resources.mem_per_cpu,
        "signal": f"B:USR1@{WARNING_SECONDS}",
        "output": log,
        "open-mode": "append",
    }
    options = [f"--{name}={value}" for name, value in values.items() if value is not None]
    return [*options, "--requeue"]


def array_option(size: int, throttle: int) -> str:
    """Return sbatch's option for an array of so many tasks, of which at most `throttle` run at once."""
    return f"--array=0-{size - 1}%{throttle}"


def _shell_opens_log(submission: Path) -> bool:
    """Return whether the script must open its log itself, since SLURM would read a part of the path as a pattern."""
    return "%" in str(submission) or "\\" in str(submission)


def _launcher(chosen: str | None, ranks: int) -> list[str]:
    """Return the words that start so many ranks of a program. One rank needs no launcher."""
    if chosen is None:
        if ranks == 1:
            return []
        return [default_mpirun(), "-n", str(ranks)]
    try:
        return [*shlex.split(chosen), "-n", str(ranks)]
    except ValueError as error:
        raise InputError(f"[slurm] launcher {chosen!r}: {error}") from None
