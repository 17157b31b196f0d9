"""No flag of a user's changes the kernel's arithmetic. A probe is built as setup.py builds the kernel."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

SETUP = Path(__file__).parents[2] / "setup.py"

PROBE = """
#include <math.h>
int sees_infinity(double x) { return isinf(x) != 0; }
int rounds_each_sum(double x, double y) { return (x + y) - x == 0; }
int rounds_each_product(double x, double y) { return x * x - y == 0; }
int has_double_constants(double x) { return x == 0.1; }
"""

BUILD = """
import runpy, sys
from setuptools import Extension, setup
ours = runpy.run_path(sys.argv[1])
if sys.argv[2] == "kernel":
    extension = ours["kernel_extension"]("probe", ["probe.c"])
    commands = {"build_ext": ours["BuildKernel"]}
else:
    extension = Extension("probe", ["probe.c"])
    commands = {}
setup(ext_modules=[extension], cmdclass=commands, script_args=["-q", "build_ext", "--build-lib", sys.argv[2]])
"""

CHECK = """
import json, struct, sys
from ctypes import CDLL, c_double
probe = CDLL(sys.argv[1])
checks = {
    "infinity": probe.sees_infinity(c_double(float("inf"))),
    "sums": probe.rounds_each_sum(c_double(2.0**54), c_double(1)),
    "products": probe.rounds_each_product(c_double(1 + 2.0**-30), c_double(1 + 2.0**-29)),
    "constants": probe.has_double_constants(c_double(0.1)),
    "subnormals": any(struct.pack("d", sys.float_info.min / 4)),
}
print(json.dumps([name for name, holds in checks.items() if not holds]))
"""


def broken_by(flags, built_as):
    """Return the properties of IEEE arithmetic that fail in a process that has loaded the probe."""
    Path("probe.c").write_text(PROBE)
    environment = os.environ | {"CFLAGS": flags, "LDFLAGS": flags}
    subprocess.run([sys.executable, "-c", BUILD, SETUP, built_as], env=environment, check=True, timeout=120)
    (library,) = Path(built_as).absolute().rglob("probe*.so")
    return json.loads(subprocess.check_output([sys.executable, "-c", CHECK, library], timeout=60))


@pytest.mark.parametrize(
    "flags",
    [
        "-Ofast",
        "-O3 -ffast-math",
        "-O2 -funsafe-math-optimizations -ffinite-math-only",
        "-O2 -fassociative-math -fno-signed-zeros -fno-trapping-math -fsingle-precision-constant",
        "-O2 -march=native -ffp-contract=fast",
        "-O2 -mfpmath=387",
    ],
)
def test_flags_that_break_a_plain_build_leave_the_kernel_alone(flags):
    if " -m" in flags and platform.machine() != "x86_64":
        pytest.skip("these flags are for x86-64")
    assert broken_by(flags, "kernel") == []
    if not broken_by(flags, "plain"):
        pytest.skip("these flags do no harm with this compiler and processor")
