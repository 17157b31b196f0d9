"""The batch script of a submission. Only `setup` lines are shell code; every other value stays text."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from qap_mpi.campaign.resources import WARNING_SECONDS, time_limit
from qap_mpi.campaign.spec import Campaign
from qap_mpi.campaign.tasks import Task
from qap_mpi.errors import InputError
from qap_mpi.io.loading import cache
from qap_mpi.io.writers.atomic import safe_name
from qap_mpi.parallel.launch import default_mpirun

_MOST_REQUEUES = 20
_MOST_REQUEUES_AFTER_A_KILL = 3

_BODY = """\
# $1 is the first task of this array, when the site's largest array is too small for one to hold them all.
task=$(sed -n "$((${{1:-0}} + SLURM_ARRAY_TASK_ID + 1))p" "$submission/names.txt")

# SLURM's warning and its SIGTERM reach this shell. A file tells the ranks, since not every launcher passes on signals.
me=${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID restarts=${{SLURM_RESTART_COUNT:-0}} signalled=
stop=$submission/$me.$restarts.stop
trap 'signalled=${{signalled:-warning}}; : >"$stop"' USR1
trap 'signalled=end; : >"$stop"' TERM
{launch} -m qap_mpi campaign task "$submission/tasks.json" "$task" --stop-file "$stop" &
launcher=$!
until wait "$launcher"; status=$?; ! kill -0 "$launcher" 2>/dev/null; do :; done
rm -f "$stop"

# A requeue would undo a scancel, whose SIGTERM may still be on its way, or may end the first squeue.
state() {{ squeue --noheader --states=all --format=%T --jobs="$me"; }}
requeue() {{
    now=$(state) || now=$(state)
    case $now in
        CANCELLED* | COMPLETING*) ;;
        *) [ "$signalled" = end ] || scontrol requeue "$me" ;;
    esac
}}

if [ "$status" -eq 0 ] || [ "$signalled" = end ]; then
    :
elif [ "$signalled" = warning ]; then
    [ "$restarts" -ge {requeues} ] || requeue
elif [ -e "$results/.$task.h5.lock" ] && [ "$restarts" -lt {crashes} ]; then
    # Rank 0 has left its lock behind, so the ranks were killed.
    requeue
elif [ "$status" -le 128 ] && [ ! -e "$results/$task.failed" ]; then
    echo "exit status $status; see $log" >"$results/$task.failed"
fi
exit "$status"
"""


def array_range(count: int, throttle: int) -> str:
    return f"0-{count - 1}%{throttle}"


def _has_own_log(submission: Path) -> bool:
    """SLURM reads % and \\ anywhere in the log's full path as patterns; then the shell opens the log instead."""
    return any(letter in str(submission) for letter in "%\\")


def directives(campaign: Campaign, tasks: Sequence[Task], submission: Path) -> list[str]:
    """sbatch's options, but for the array and the campaign's further ones."""
    resources = campaign.resources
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
        "output": "/dev/null" if _has_own_log(submission) else "%A_%a.out",
        "open-mode": "append",
    }
    return [*(f"--{name}={value}" for name, value in values.items() if value is not None), "--requeue"]


def batch_script(campaign: Campaign, tasks: Sequence[Task], submission: Path, array_size: int) -> str:
    resources = campaign.resources
    array = f"--array={array_range(min(len(tasks), array_size), resources.throttle)}"
    lines = [
        "#!/bin/bash",
        *(f"#SBATCH {option}" for option in [*directives(campaign, tasks, submission), array, *resources.options]),
        "",
        "# srun is to pass on this script's environment, stay on this cluster, and end all ranks if one is killed.",
        "export SLURM_EXPORT_ENV=ALL SLURM_KILL_BAD_EXIT=1",
        "unset SRUN_EXPORT_ENV SLURM_CLUSTERS",
        f"export QAP_MPI_CACHE={shlex.quote(str(cache.folder().absolute()))}",
        f"results={shlex.quote(str(campaign.folder))}",
        f"submission={shlex.quote(str(submission))}",
        "log=$submission/${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID.out",
        *(['exec >>"$log" 2>&1'] if _has_own_log(submission) else []),
        *resources.setup,
        "",
    ]
    launch = shlex.join([*_launcher(resources.launcher, resources.ranks), sys.executable])
    body = _BODY.format(launch=launch, requeues=_MOST_REQUEUES, crashes=_MOST_REQUEUES_AFTER_A_KILL)
    return "\n".join(lines) + "\n" + body


def _launcher(chosen: str | None, ranks: int) -> list[str]:
    if chosen is None:
        return [] if ranks == 1 else [default_mpirun(), "-n", str(ranks)]
    try:
        return [*shlex.split(chosen), "-n", str(ranks)]
    except ValueError as error:
        raise InputError(f"[slurm] launcher {chosen!r}: {error}") from None
