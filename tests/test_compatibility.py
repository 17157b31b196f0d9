"""A program written against the first release still runs."""

import sys

from processes import ROOT, finish


def test_a_program_of_the_first_release(qaplib):
    done = finish([sys.executable, ROOT / "tests/data/program-5b3b91a.py"])
    assert (done.returncode, done.stdout) == (0, "all there\n"), done.stderr
