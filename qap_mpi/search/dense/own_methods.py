"""Methods, constructions and local searches that users write in Python: finding them, and calling them.

The settings hold only their names, as module:function. docs/own-methods.md says what each must do.
"""

import hashlib
import inspect
import json
import marshal
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from qap_mpi import _kernel
from qap_mpi.errors import InputError, RunError, describe
from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.run import Run, checked
from qap_mpi.search.dense.steps import Steps
from qap_mpi.search.engine.kernel_problem import NO_COST, KernelProblem
from qap_mpi.search.settings import OWN_OPTIONS, Settings, is_own

# The user's functions, by the option that names each.
Functions: TypeAlias = Mapping[str, Callable[..., Any]]

_PACKAGE_FOLDER = Path(__file__).parents[2]
_DIGEST_LENGTH = 12


class OwnMethods:
    """Wraps a user's functions as parts of the kernel.

    The functions see the instance in its own numbering, whatever form the kernel has given it.
    """

    def __init__(self, functions: Functions, settings: Settings, instance: Instance, problem: KernelProblem) -> None:
        self._functions = functions
        self._settings = settings
        self._instance = instance
        self._problem = problem

    def method(self, walk: _kernel.Walk, monitor: _kernel.Monitor, rank: int) -> _kernel.Loop:
        """Return a loop that calls the user's method once, and ends the trial when that returns."""

        def script() -> None:
            assert isinstance(self._problem, DenseProblem)
            run = Run(self._instance, self._problem, walk, monitor, rank)
            returned = self._call("method", run, **_keywords(self._settings))
            if returned is not None:
                run.offer(returned)
            if monitor.best_cost == NO_COST:
                raise InputError(f"the method {self._settings.method} neither offered nor returned a permutation")
            monitor.end(_reason_for_returning(monitor))

        return _ScriptedLoop(monitor, walk.stream, script)

    def construction(self, walk: _kernel.Walk) -> _kernel.Construction:
        """Return a construction that calls the user's."""

        def script(rng: np.random.Generator, earlier_uses: int) -> Steps[Array]:
            permutation = self._call_for_permutation("construction", rng)
            # The kernel keeps the permutation first, and then reads the clock, which may stop the search.
            yield permutation
            yield 0
            return permutation

        return _kernel.ScriptedConstruction(walk, script)

    def local_search(self, walk: _kernel.Walk) -> _kernel.LocalSearch:
        """Return a local search that calls the user's."""

        def script(permutation: Array, rng: np.random.Generator) -> Array:
            return self._call_for_permutation("local_search", self._problem.lift(permutation), rng)

        return _kernel.ScriptedSearch(walk, script)

    def _call(self, option: str, /, *arguments: object, **keywords: object) -> Any:
        """Call an option's function on the instance, and turn whatever it raises into one message."""
        try:
            return self._functions[option](self._instance, *arguments, **keywords)
        except (Exception, SystemExit) as error:
            raise RunError(f"{self._description(option)} raised {_cause(error)}") from error

    def _call_for_permutation(self, option: str, *arguments: object) -> Array:
        """Call an option's function, check its result, and return that in the kernel's numbering."""
        returned = self._call(option, *arguments)
        permutation = checked(self._instance, returned, f"the result of {self._description(option)}")
        return self._problem.project(permutation)

    def _description(self, option: str) -> str:
        """Return words such as "the local search mine:descend"."""
        kind = option.replace("_", " ")
        return f"the {kind} {getattr(self._settings, option)}"


class _ScriptedLoop(_kernel.Loop):
    """A loop of the kernel whose iteration is a function in Python."""

    def __init__(self, monitor: _kernel.Monitor, stream: _kernel.Stream, script: Callable[[], None]) -> None:
        super().__init__(monitor, stream)
        self.iteration = script


def _reason_for_returning(monitor: _kernel.Monitor) -> str:
    """Return why a trial has ended, once the user's method has returned."""
    if monitor.reason:
        return monitor.reason
    if monitor.seconds >= monitor.time_limit:
        return "time"
    return "iterations"


def own_functions(settings: Settings, given: Mapping[str, object] | None = None) -> Functions:
    """Return the user's functions that the settings name. Each is taken from the options `given`, or else imported."""
    given = given or {}
    functions: dict[str, Callable[..., Any]] = {}
    for option in OWN_OPTIONS:
        name = getattr(settings, option)
        if not is_own(name):
            continue
        function = given.get(option)
        if callable(function):
            functions[option] = function
        else:
            functions[option] = _imported(name)

    if "method" in functions:
        _check_signature(functions["method"], settings)
    return functions


def _keywords(settings: Settings) -> dict[str, Any]:
    """Return what `--set` gives to the user's method."""
    return json.loads(settings.set or "{}")


def _check_signature(method: Callable[..., Any], settings: Settings) -> None:
    """Refuse a method that cannot take its arguments, before the run begins."""
    try:
        inspect.signature(method).bind("instance", "run", **_keywords(settings))
    except TypeError as error:
        message = f"{settings.method}: cannot be called as function(instance, run, **settings): {error}"
        raise InputError(message) from None


def _imported(name: str) -> Callable[..., Any]:
    """Return the function that module:function names. As under `python -m`, the module may be in the current folder."""
    module_name, _, function_name = name.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        function: object = attrgetter(function_name)(import_module(module_name))
    except (Exception, SystemExit) as error:
        raise InputError(f"{name}: cannot be imported: {_cause(error)}") from None
    if not callable(function):
        raise InputError(f"{name}: is not a function")
    return function


def _cause(error: BaseException) -> str:
    """Return an exception on one line, with the last place that it passed outside this package, or else inside it."""
    text = " ".join(describe(error).split())
    cause = f"{type(error).__name__}: {text}"

    # The first frame is the one that caught it.
    frames = traceback.extract_tb(error.__traceback__)[1:]
    frames = [frame for frame in frames if "importlib" not in frame.filename]
    if not frames:
        return cause
    users_frames = [frame for frame in frames if _PACKAGE_FOLDER not in Path(frame.filename).parents]
    place = (users_frames or frames)[-1]
    return f"{cause} ({place.filename}, line {place.lineno})"


def code_digest(functions: Functions) -> str | None:
    """Return a digest of the functions' code, or None if there are none. It tells two versions of a method apart."""
    if not functions:
        return None
    # A functools.partial keeps its function as `func`.
    plain_functions = [getattr(function, "func", function) for function in functions.values()]
    sources = _module_sources(plain_functions)
    for function in plain_functions:
        if _file_of(function) is None:  # it was typed in, as in a notebook
            sources.append(marshal.dumps(getattr(function, "__code__", None)))
    return hashlib.sha256(b"\0".join(sorted(sources))).hexdigest()[:_DIGEST_LENGTH]


def _module_sources(functions: list[Any]) -> list[bytes]:
    """Return the source of the functions' modules, and of all modules in the same folders that these import."""
    folders = {path.parent for path in map(_file_of, functions) if path is not None}
    sources: dict[Path, bytes] = {}
    waiting = list(functions)
    while waiting:
        member = waiting.pop()
        path = _file_of(member)
        if path is None or path in sources or path.parent not in folders:
            continue
        module = inspect.getmodule(member)
        sources[path] = _source_of(module)
        waiting.extend(vars(module).values())
    return list(sources.values())


def _file_of(member: object) -> Path | None:
    """Return the file of the module that defines an object, if there is one."""
    name = getattr(inspect.getmodule(member), "__file__", None)
    if name and os.path.isfile(name):
        return Path(name)
    return None


def _source_of(module: Any) -> bytes:
    """Return a module's source as it was when this process first used it, since that is the code that runs."""
    return vars(module).setdefault("__qap_mpi_source__", Path(module.__file__).read_bytes())
