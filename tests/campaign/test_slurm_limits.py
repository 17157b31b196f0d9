"""Submitting to a real SLURM with accounting, a second cluster, and room for six jobs."""

from pathlib import Path

import pytest
import slurm_cluster
from processes import COMMAND

ABSENT = slurm_cluster.absent(slurm_cluster.PROGRAMS + slurm_cluster.ACCOUNTING_PROGRAMS)
pytestmark = [
    pytest.mark.skipif(bool(ABSENT), reason=f"SLURM's accounting is not installed: no {', '.join(ABSENT)}"),
    pytest.mark.xdist_group("slurm with accounting"),
]


@pytest.fixture(scope="module")
def slurm():
    with slurm_cluster.cluster(accounting=True) as running:
        yield running


def submit(slurm, tasks, options=(), status=0):
    run = f"[run]\nseed = {list(range(tasks))}\n"
    Path("job.toml").write_text(f'[instances]\nnames = ["grid16"]\n{run}[slurm]\noptions = {["--hold", *options]}\n')
    return slurm.run(*COMMAND, "campaign", "submit", "job.toml", status=status)


def test_what_fits_is_submitted_and_the_limit_is_named(slurm):
    def allow(jobs):
        slurm.run("sacctmgr", "-i", "modify", "user", "root", "where", "cluster=test", "set", f"MaxSubmitJobs={jobs}")

    allow(2)
    done = submit(slurm, 9)
    assert (len(slurm.jobs()), "7 tasks not submitted" in done.stderr, "MaxSubmitJobs" in done.stderr) == (
        2,
        True,
        True,
    )
    assert "MaxSubmitJobs" in submit(slurm, 9, status=1).stderr
    allow(-1)
    assert "MaxJobCount" in submit(slurm, 9).stderr
    queued = len(slurm.jobs())
    assert 5 <= queued <= 6
    assert f"{9 - queued} tasks not submitted" in submit(slurm, 9, status=1).stderr


def test_tasks_queued_on_another_cluster_are_seen(slurm):
    assert ": 2 tasks" in submit(slurm, 2, ["--clusters=other"]).stdout
    assert "nothing to submit" in submit(slurm, 2, ["--clusters=other"]).stdout
