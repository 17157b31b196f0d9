"""The report command: tables from result files, as text or as a page, and each instance's best solution."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from qap_mpi.analysis import formats, ranking, report
from qap_mpi.analysis.collection import collect
from qap_mpi.analysis.groups import Group, best_group, by_instance, make_groups
from qap_mpi.analysis.notes import make_notes
from qap_mpi.analysis.outside import add_others
from qap_mpi.analysis.report import Table
from qap_mpi.commands.common import do_each, save_derived, say, say_notes, warn
from qap_mpi.commands.exports import Export
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.atomic import safe_name
from qap_mpi.io.writers.locks import is_abandoned
from qap_mpi.io.writers.solution import solution_text
from qap_mpi.search.settings import seconds_from, target_from
from qap_mpi.text import printable

_FORMAT_OF_ENDING = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex", ".html": "html"}
_TEXT_FORMATS = {
    "table": formats.as_terminal,
    "csv": formats.as_csv,
    "markdown": formats.as_markdown,
    "latex": formats.as_latex,
}
_DEFAULT_PAGE = "report.html"  # what --html stands for without a name


class _Outputs(NamedTuple):
    """Where a report goes."""

    page: str | None  # the HTML file, if one is wanted
    text_format: str | None  # None if only the page is wanted
    text_file: str | None  # None for standard output


def main(arguments: Namespace) -> int:
    """Write the report, and return 1 if a file had to be skipped."""
    groups, skipped = read_groups(arguments)
    outputs = _outputs(arguments)
    compare = arguments.compare or arguments.table == "comparisons"
    tables = _make_tables(groups, arguments.table, compare or bool(outputs.page))
    notes = make_notes(groups, compare)
    if any(table.key == "ranking" for table in tables):
        notes += ranking.left_out(groups)

    def write_page() -> None:
        from qap_mpi.plots.page import as_page  # only the page needs matplotlib

        page_notes = notes + [f"skipped {message}" for message in skipped]
        save_derived(str(outputs.page), as_page(groups, tables, page_notes), arguments)

    def write_text() -> None:
        wanted = [table for table in tables if arguments.table in (None, table.key)]
        if outputs.text_format == "json":
            text = formats.as_json(wanted, notes, skipped)
        else:
            text = _TEXT_FORMATS[str(outputs.text_format)](wanted)
        if outputs.text_file:
            save_derived(outputs.text_file, text, arguments)
        else:
            print(text, end="", flush=True)

    steps: list[Callable[[], None]] = []
    if outputs.page:
        steps.append(write_page)
    if arguments.sln:
        steps += _solution_writers(groups, Path(arguments.sln), arguments.force)
    if outputs.text_format:
        steps.append(write_text)
    do_each(steps)
    say_notes(notes)
    return 1 if skipped else 0


def read_groups(arguments: Namespace) -> tuple[list[Group], Sequence[str]]:
    """Return the pooled trials of the files that the arguments name, and what was wrong with each skipped file."""
    target = target_from(arguments.target, "--target")
    results = collect(arguments.paths, in_parallel=True)
    for message in results.skipped:
        warn(f"skipped {printable(message)}")
    for result in results:
        if result.status == "running" and is_abandoned(Path(str(result.path))):
            say_notes([f"{result.path}: no run is writing this checkpoint any more; --resume carries it on"])
    groups = make_groups(results, target, seconds_from(arguments.at, "--at"))
    for number, path in enumerate(arguments.others):
        # The report's own --format is no reading option.
        reading = Reading(number=number, count=len(arguments.others)).with_options(vars(arguments) | {"format": None})
        say_notes(add_others(groups, Path(path), reading))
    return groups, results.skipped


def _outputs(arguments: Namespace) -> _Outputs:
    """Work out what --format, --output and --html ask for together."""
    output = arguments.output
    if arguments.format:
        return _Outputs(arguments.html, arguments.format, output)
    if not output:
        return _Outputs(arguments.html, None if arguments.html else "table", None)
    text_format = _FORMAT_OF_ENDING.get(Path(output).suffix.lower(), "table")
    if text_format == "html" or arguments.html == _DEFAULT_PAGE:
        return _Outputs(output, None, None)
    return _Outputs(arguments.html, text_format, output)


def _make_tables(groups: Sequence[Group], wanted: str | None, compare: bool) -> list[Table]:
    """Return the tables. Those over all instances are made only if wanted, or to show figures from elsewhere."""
    instances = report.instance_table(groups)
    tables = [instances, report.class_table(instances)]
    if compare:
        tables.append(report.comparison_table(groups))
    shows_others = wanted is None and any(group.others for group in groups)
    if wanted == "methods" or shows_others:
        tables.append(report.method_table(groups))
    if wanted == "ranking" or shows_others:
        tables.append(report.ranking_table(groups))
    return tables


def _solution_writers(groups: Sequence[Group], folder: Path, force: bool) -> list[Callable[[], None]]:
    """Return for each instance a function that writes its best permutation into the folder."""
    writers: list[Callable[[], None]] = []
    used = set()  # in lower case, since some file systems ignore case
    for name, same_instance in by_instance(groups).items():
        group = best_group(same_instance)
        if group is None:
            continue
        stem = safe_name(name)
        while stem.lower() in used:
            stem += "_"
        used.add(stem.lower())
        export = Export(folder / f"{stem}.sln", force, may_improve=True)
        writers.append(partial(_write_solution, export, group))
    return writers


def _write_solution(export: Export, group: Group) -> None:
    best = group.best
    if export.write(solution_text(best.permutation, best.cost), group.instance, best.cost):
        say(f"wrote {export.path}")
