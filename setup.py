"""Builds the kernel. Everything else is declared in pyproject.toml."""

import os
import re
import runpy
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from glob import glob
from pathlib import Path
from typing import Any

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

KERNEL = "qap_mpi._kernel"
# The kernel needs IEEE arithmetic: infinities, subnormal numbers, and each operation rounded once, as it is written.
# These flags follow the user's CFLAGS, and so override them. The linker gets them too: under -Ofast or -ffast-math it
# would add start-up code that makes the whole process flush subnormal numbers to zero.
IEEE_FLAGS = ["-O2", "-fno-fast-math", "-fno-unsafe-math-optimizations", "-fno-finite-math-only", "-ffp-contract=off"]
# These are removed from the user's flags instead, since not every compiler has a flag that undoes them.
NON_IEEE_FLAGS = re.compile(r"-mfpmath=(?!sse$).*|-mdaz-ftz|-mpc(32|64)|-fsingle-precision-constant")
# No flag names a processor: each vector path carries its own target and is chosen at run time.
# The loops rely on wrapping integers.
FLAGS = [*IEEE_FLAGS, "-g0", "-fwrapv", "-fno-strict-aliasing", "-Wno-array-bounds"]
# Cython's glue takes most of the compiler's time, and none of a search's.
GLUE = '__attribute__((cold, optimize("O0")))'
FLAGS += [f"-DCYTHON_SMALL_CODE={GLUE}", "-Wno-attributes", "-DCYTHON_UNPACK_METHODS=0"]
FLAGS += ["-DCYTHON_USE_PYLONG_INTERNALS=0", "-DCYTHON_USE_PYLIST_INTERNALS=0", "-DCYTHON_FAST_THREAD_STATE=0"]
# So do constructors and type slots, which Cython does not mark. Keep hot loops out of __init__ and state.
MORE_GLUE = re.compile(r"^static ((?:int |void |PyObject \*)__pyx_(?:pf_\w+(?:__init__|\dstate)|tp_\w+)\()", re.M)
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class BuildInParallel(build_ext):
    """setuptools can run extensions in parallel, but not the files of one, and it keeps no object file."""

    def build_extensions(self) -> None:
        for command_line in (self.compiler.compiler_so, self.compiler.linker_so):
            command_line[:] = [word for word in command_line if not NON_IEEE_FLAGS.fullmatch(word)]
        compile_files, self.build_temp = self.compiler.compile, "build/objects"
        stamp = Path(self.build_temp, "command.txt")
        stamp.parent.mkdir(parents=True, exist_ok=True)
        command = str([self.compiler.compiler_so, FLAGS, sysconfig.get_config_var("EXT_SUFFIX")])
        if not stamp.exists() or stamp.read_text() != command:
            stamp.write_text(command)

        def compile_if_changed(source: str, **options: Any) -> str:
            (target,) = self.compiler.object_filenames([source], output_dir=self.build_temp)
            if not newer_group([source, str(stamp), *options["depends"]], target, missing="newer"):
                return target
            if source.startswith("build/"):
                Path(source).write_text(MORE_GLUE.sub(rf"static {GLUE} \1", Path(source).read_text("utf-8")), "utf-8")
            return compile_files([source], **options)[0]

        def compile_each(sources: list[str], **options: Any) -> list[str]:
            return list(pool.map(partial(compile_if_changed, **options), sources))

        with ThreadPoolExecutor(CORES) as pool:
            self.compiler.compile, self.parallel = compile_each, CORES + 1
            super().build_extensions()


def record_commit() -> None:
    """For a wheel or a source archive, which is no checkout."""
    version = runpy.run_path("qap_mpi/version.py")
    if commit := version["commit"]():
        version["RECORD"].write_text(commit)


def module(name: str, sources: list[str]) -> Extension:
    return Extension(
        f"{KERNEL}.{name}",
        sources,
        depends=sorted(glob("ext/*/*.h")),
        include_dirs=["ext"],
        extra_compile_args=FLAGS,
        extra_link_args=IEEE_FLAGS,
    )


def kernel_modules() -> list[Extension]:
    """ext/dense/walk.pyx becomes qap_mpi._kernel.dense.walk. All reach the vector loops through dense.matrices."""
    # Cython looks for a module's .pxd under the module's name.
    link = Path("build/include", *KERNEL.split("."))
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to("../../../ext")
    modules = [
        module(
            f"{path.parent.name}.{path.stem}", [str(path), *sorted(glob("ext/vector/*.c")) * (path.stem == "matrices")]
        )
        for path in sorted(Path("ext").glob("*/*.pyx"), key=lambda path: (path.stem != "matrices", path))
    ]
    # Cython does not follow relative cimports, and a module with a stale copy of a .pxd file would misbehave.
    for generated in glob("build/ext/*/*.c"):
        if newer_group(glob("ext/**/*.pxd", recursive=True), generated):
            os.remove(generated)
    return cythonize(
        [*modules, module("memoryviews", ["build/memoryviews.c"])],
        build_dir="build",
        include_path=["build/include"],
        # One copy of Cython's support code, instead of one in each module.
        shared_utility_qualified_name=f"{KERNEL}.memoryviews",
        nthreads=CORES,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
            "binding": False,
        },
    )


# Cython's worker processes import this file too, where they are spawned.
if __name__ == "__main__":
    record_commit()
    setup(cmdclass={"build_ext": BuildInParallel}, ext_modules=kernel_modules())
