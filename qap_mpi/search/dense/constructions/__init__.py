"""The constructions, each of which makes a starting solution. `search/registry.py` gives them their names."""

import inspect
import pkgutil
from functools import partial

from qap_mpi import _kernel
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.registry import CONSTRUCTIONS


def build(name: str, problem: DenseProblem, walk: _kernel.Walk, **keywords: object) -> _kernel.Construction:
    """Return the construction of this name. The keywords are its own options, if it has any."""
    code = pkgutil.resolve_name(CONSTRUCTIONS[name])
    if inspect.isgeneratorfunction(code):
        return _kernel.ScriptedConstruction(walk, partial(code, problem, **keywords))
    if isinstance(code, type):
        return code(walk, **keywords)
    return code(problem, walk, **keywords)
