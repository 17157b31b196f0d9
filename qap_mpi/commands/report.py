"""The report command."""

from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qap_mpi.analysis import formats
from qap_mpi.analysis.collection import collect
from qap_mpi.analysis.groups import Group, by_instance, make_groups
from qap_mpi.analysis.outside import add_others
from qap_mpi.analysis.ranking import left_out
from qap_mpi.analysis.report import make_notes, make_tables, over_instances
from qap_mpi.commands.common import do_each, save_derived, say, say_notes, warn
from qap_mpi.io.writers.atomic import safe_name
from qap_mpi.io.writers.locks import is_abandoned
from qap_mpi.io.writers.solution import write_solution
from qap_mpi.model.problem import sense
from qap_mpi.search.settings import seconds_from, target_from
from qap_mpi.text import printable

_FORMAT_OF_ENDING = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex", ".html": "html"}
_WRITERS = dict(table=formats.as_terminal, csv=formats.as_csv, markdown=formats.as_markdown, latex=formats.as_latex)


def read_groups(arguments: Namespace) -> tuple[list[Group], Sequence[str]]:
    """The pooled trials, and what was wrong with each skipped file."""
    target = target_from(arguments.target, "--target")
    results = collect(arguments.paths, in_parallel=True)
    for message in results.skipped:
        warn(f"skipped {message}")
    for result in results:
        if result.status == "running" and is_abandoned(Path(str(result.path))):
            say(f"note: {result.path}: no run is writing this checkpoint any more; --resume carries it on")
    groups = make_groups(results, target, seconds_from(arguments.at, "--at"))
    say_notes([note for path in arguments.others for note in add_others(groups, Path(path))])
    return groups, results.skipped


def main(arguments: Namespace) -> int:
    groups, skipped = read_groups(arguments)
    output, page = arguments.output, arguments.html
    chosen = arguments.format or _FORMAT_OF_ENDING.get(Path(output or "").suffix.lower(), "table")
    if output and (chosen == "html" or (page == "report.html" and not arguments.format)):
        output, page, chosen = None, output, "table"
    compare = arguments.compare or arguments.table == "comparisons"
    tables, notes = make_tables(groups, compare or bool(page)), make_notes(groups, compare)

    tables += (compared := over_instances(groups, arguments.table))
    notes += left_out(groups) if any(table.key == "ranking" for table in compared) else []

    def write_page() -> None:
        from qap_mpi.plots.page import as_page

        save_derived(page, as_page(groups, tables, [*notes, *(f"skipped {message}" for message in skipped)]))

    def write_tables() -> None:
        wanted = [table for table in tables if arguments.table in (None, table.key)]
        text = formats.as_json(wanted, notes, skipped) if chosen == "json" else _WRITERS[chosen](wanted)
        if output:
            save_derived(output, text)
        else:
            print(text, end="", flush=True)

    asked = {
        write_page: page,
        partial(_write_solutions, groups, Path(arguments.sln or "")): arguments.sln,
        write_tables: not page or output or arguments.format,
    }
    do_each(asked)
    for note in notes:
        say(f"note: {printable(note)}")
    return 1 if skipped else 0


def _write_solutions(groups: Sequence[Group], folder: Path) -> None:
    used = set()
    for name, same_instance in by_instance(groups).items():
        sign = sense(same_instance[0].instance.maximize)
        best = min((group.best for group in same_instance), key=lambda trial: sign * trial.cost)
        stem = safe_name(name)
        while stem.lower() in used:
            stem += "_"
        used.add(stem.lower())
        write_solution(folder / f"{stem}.sln", best.permutation, best.cost, replace=True)
        say(f"wrote {folder / stem}.sln")
