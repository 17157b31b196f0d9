"""Submitting to a nearly full cluster, in the words of SLURM versions that are not installed here."""

import os
from pathlib import Path

import pytest

# It keeps the number of free places in the file `room`, and lists the arrays that it has taken in `taken`.
SBATCH = """#!/bin/bash
cd {folder}
size=$(($(echo "$*" | sed -E 's/.*--array=0-([0-9]+).*/\\1/') + 1))
room=$(cat room)
if [ "$1" = --test-only ]; then
    [ "$size" -le "$room" ] || {{ echo "allocation failure: {answer}" >&2; exit 1; }}
elif [ "$size" -le "$room" ]; then
    echo $((room - size)) >room
    echo "${{@: -1}} $size" >>taken
    wc -l <taken
else
    echo "sbatch: error: Slurm job queue full, sleeping and retrying" >&2
    exec sleep 600
fi
"""


def submit_to(cli, monkeypatch, answer, room, status=0):
    """Submit 12 tasks. Return the errors, and each array's first task and size."""
    Path("bin").mkdir()
    Path("bin/sbatch").write_text(SBATCH.format(folder=Path.cwd(), answer=answer))
    Path("bin/scontrol").write_text("#!/bin/sh\necho MaxArraySize = 1001\n")
    for program in Path("bin").iterdir():
        program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")
    Path("room").write_text(str(room))
    Path("taken").touch()
    Path("job.toml").write_text(f'[instances]\nnames = ["grid16"]\n[run]\nseed = {list(range(12))}\n')
    errors = cli("campaign", "submit", "job.toml", status=status).err
    return errors, [tuple(map(int, line.split())) for line in Path("taken").read_text().splitlines()]


@pytest.mark.parametrize("answer", ["Resource temporarily unavailable", "MaxJobCount limit reached"])
def test_what_fits_goes_as_one_array(cli, monkeypatch, answer):
    errors, arrays = submit_to(cli, monkeypatch, answer, room=11)
    assert arrays == [(0, 11)]
    assert "1 task not submitted: the cluster holds as many jobs as its MaxJobCount allows" in errors


@pytest.mark.parametrize("room", [0, 1, 7, 11])
def test_all_the_room_is_used_when_the_answer_is_in_unknown_words(cli, monkeypatch, room):
    errors, arrays = submit_to(cli, monkeypatch, "Words of a later version", room, status=0 if room else 1)
    positions = [first + index for first, size in arrays for index in range(size)]
    assert positions == list(range(room))
    assert f"{12 - room} task" in errors
    assert "MaxJobCount" in errors
