"""The plot command: one figure from result files."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from qap_mpi.analysis.groups import Group
from qap_mpi.analysis.notes import notes_on_counting
from qap_mpi.commands.common import save_derived, say_notes
from qap_mpi.commands.report import read_groups
from qap_mpi.errors import InputError, suggestion
from qap_mpi.plots import KINDS, figure_bytes, left_out


def main(arguments: Namespace) -> int:
    """Write the figure, and return 1 if a file had to be skipped."""
    kind = arguments.kind
    output = arguments.output or f"{kind}.png"
    file_type = Path(output).suffix.lower().lstrip(".")
    if file_type not in ("png", "svg", "pdf"):
        raise InputError(f"{output}: the name must end in .png, .svg or .pdf")
    if arguments.others and kind != "profile":
        raise InputError("--with applies only to the plot profile")
    if arguments.at and kind in ("convergence", "bound", "layout"):
        raise InputError(f"--at does not apply to the plot {kind}")

    groups, skipped = read_groups(arguments)
    if arguments.instance:
        groups = _of_instance(groups, arguments.instance)
    figure = KINDS[kind](groups)
    save_derived(output, figure_bytes(figure, file_type, say_notes), arguments)
    say_notes(left_out(kind, groups))
    if kind not in ("bound", "layout"):
        say_notes(notes_on_counting(groups))
    return 1 if skipped else 0


def _of_instance(groups: Sequence[Group], name: str) -> list[Group]:
    """Return the groups of the instance with that name, in any letter case."""
    chosen = [group for group in groups if group.instance.name.lower() == name.lower()]
    if not chosen:
        names = {group.instance.name for group in groups}
        raise InputError(f"--instance {name}: there are no results for it{suggestion(name, names)}")
    return chosen
