"""setup.py rebuilds what a change makes stale and nothing else, and obeys -j. It is run on a kernel of one module."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

SETUP = Path(__file__).parents[2] / "setup.py"

BUILD = """
import runpy, sys
from setuptools import setup
ours = runpy.run_path(sys.argv[1])
extension = ours["kernel_extension"]("probe.answer", ["ext/probe/answer.pyx"])
arguments = ["-q", "build_ext", "-j", "1", "--build-lib", "lib"]
setup(packages=[], ext_modules=[extension], cmdclass={"build_ext": ours["BuildKernel"]}, script_args=arguments)
"""

MODULE = """
from ..declared cimport FROM_PXD

cdef extern from "probe/outer.h":
    int FROM_HEADER

print(FROM_PXD, FROM_HEADER)
"""


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def build():
    """Build the module, and return its file."""
    subprocess.run([sys.executable, "-c", BUILD, SETUP], env=os.environ | {"CFLAGS": "-w"}, check=True, timeout=120)
    (library,) = Path("lib").absolute().rglob("answer*.so")
    return library


def numbers_in(library):
    """Return what the module prints when it is imported."""
    return subprocess.check_output([sys.executable, "-c", "import answer"], cwd=library.parent, text=True).split()


def wait_for_a_later_timestamp():
    """Wait, since some file systems keep whole seconds."""
    time.sleep(1)


def test_a_changed_declaration_or_header_reaches_the_module():
    write("ext/probe/answer.pyx", MODULE)
    write("ext/declared.pxd", "cdef enum:\n    FROM_PXD = 1\n")
    write("ext/probe/outer.h", '#include "nested/inner.h"\n')
    write("ext/probe/nested/inner.h", "#define FROM_HEADER 1\n")
    library = build()
    assert numbers_in(library) == ["1", "1"]

    built_at = library.stat().st_mtime_ns
    wait_for_a_later_timestamp()
    assert build().stat().st_mtime_ns == built_at

    write("ext/declared.pxd", "cdef enum:\n    FROM_PXD = 2\n")
    assert numbers_in(build()) == ["2", "1"]

    wait_for_a_later_timestamp()
    write("ext/probe/nested/inner.h", "#define FROM_HEADER 3\n")
    assert numbers_in(build()) == ["2", "3"]


JOBS = """
import runpy, sys
from setuptools import Distribution
distribution = Distribution({"script_name": "setup.py", "script_args": sys.argv[2:]})
distribution.cmdclass["build_ext"] = runpy.run_path(sys.argv[1])["BuildKernel"]
distribution.parse_command_line()
command = distribution.get_command_obj("build_ext")
command.ensure_finalized()
print(command.parallel)
"""


@pytest.mark.parametrize("arguments", [["build_ext", "-j", "37"], ["build", "--parallel", "37"]])
def test_the_number_of_jobs_is_the_users(arguments):
    # In a process of its own: where another test has looked for pip, setuptools has lost its distutils.
    assert subprocess.check_output([sys.executable, "-c", JOBS, SETUP, *arguments], text=True).split() == ["37"]
