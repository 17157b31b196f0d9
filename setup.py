"""Builds the kernel. Everything else is declared in pyproject.toml."""

import os
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from typing import Any

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# No flag names a processor: each vector path carries its own target and is chosen at run time.
# The loops rely on wrapping integers, and on floating-point sums that are the same wherever they are written.
FLAGS = ["-O2", "-g0", "-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off"]


class BuildInParallel(build_ext):
    """setuptools runs extensions in parallel, but not the files of one."""

    def build_extension(self, extension: Extension) -> None:
        compile_files = self.compiler.compile

        def compile_each(sources: list[str], **options: Any) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda source: compile_files([source], **options)[0], sources))

        self.compiler.compile = compile_each
        super().build_extension(extension)


kernel = Extension(
    "qap_mpi._kernel",
    sources=["ext/kernel.pyx", *sorted(glob("ext/vector/*.c"))],
    depends=sorted(glob("ext/*/*.h")),
    include_dirs=["ext"],
    extra_compile_args=FLAGS,
)

setup(
    cmdclass={"build_ext": BuildInParallel},
    ext_modules=cythonize(
        [kernel],
        build_dir="build",
        include_path=["ext"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
        },
    ),
)
