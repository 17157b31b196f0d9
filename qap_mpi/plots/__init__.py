"""Figures from result files. Only this package imports matplotlib."""

from collections.abc import Sequence
from importlib.util import find_spec

from qap_mpi.errors import InputError

if find_spec("matplotlib") is None:
    raise InputError('plots need matplotlib: run `pip install matplotlib`, or install with the extra ".[plot]"')

from qap_mpi.analysis.groups import Group
from qap_mpi.plots import bound, convergence, gaps, layout, profile, speedup, ttt
from qap_mpi.plots.style import figure_bytes

# For each kind of plot, the function that turns groups of trials into a figure.
KINDS = {
    "ttt": ttt.time_to_target,
    "convergence": convergence.convergence,
    "bound": bound.bound,
    "speedup": speedup.speedup,
    "gaps": gaps.gaps,
    "profile": profile.profile,
    "layout": layout.layout,
}
_LEFT_OUT = {"ttt": ttt.left_out, "speedup": speedup.left_out, "profile": profile.left_out}


def left_out(kind: str, groups: Sequence[Group]) -> list[str]:
    """Return notes that name the runs which this kind of plot cannot show."""
    if kind not in _LEFT_OUT:
        return []
    return _LEFT_OUT[kind](groups)


__all__ = ["KINDS", "figure_bytes", "left_out"]
