"""A program that follows the manual of the last release still runs."""

import sys

from processes import ROOT, finish


def test_the_program_of_the_last_release(qaplib):
    done = finish([sys.executable, ROOT / "tests/data/program-e438461.py"], seconds=360)
    assert (done.returncode, done.stdout) == (0, "all there\n"), done.stderr
