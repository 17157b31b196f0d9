"""Every command's arguments. Values stay text here; the layer that uses them checks them."""

import argparse
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import qap_mpi
from qap_mpi.errors import LaunchError
from qap_mpi.options import ALL_OPTIONS, AMBIGUOUS, MORE, OWN, PROBLEM_ROLES, RULE, TABLE, TABLE_PARTS, table_options
from qap_mpi.parallel import launch
from qap_mpi.search.registry import CONSTRUCTIONS, LOCAL_SEARCHES
from qap_mpi.search.settings import DEFAULT_SEED, METHODS, as_flag
from qap_mpi.version import commit

REPORT_FORMATS = ("table", "csv", "json", "markdown", "latex")
REPORT_TABLES = ("instances", "classes", "comparisons", "ranking", "methods")
PLOT_KINDS = ("ttt", "convergence", "speedup", "gaps", "profile", "layout")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later option shares it.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise LaunchError(f"{message} (see `{self.prog} --help`)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A term's weight may be left out, so only a number is taken for it."""
        words = list(sys.argv[1:] if args is None else args)
        for at in reversed([i for i, word in enumerate(words) if word == "--term"]):
            if len(words) < at + 3 or any(word.startswith("--") for word in words[at + 1 : at + 3]):
                self.error("--term needs FLOW DISTANCE [WEIGHT]")
            if not re.fullmatch(r"[+-]?\.?\d[\d.eE+-]*", "".join(words[at + 3 : at + 4])):
                words.insert(at + 3, "1")
        return super().parse_known_args(words, namespace)

    def print_help(self, file: Any = None) -> None:
        if launch.detect().rank == 0:
            super().print_help(file)


class _OneInput(argparse.Action):
    """A second value would drop the first without a word. Of two numbers, as of any setting, the last counts."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        are_numbers = re.fullmatch(r"[\d.eE+-]+", f"{earlier}{value}")
        if earlier not in (None, value) and not (are_numbers and self.dest in ("capacity", "move_cost", "size")):
            parser.error(f"{option} is given twice, as {earlier} and as {value}; it takes one")
        setattr(namespace, self.dest, value)


class _ByRole(argparse.Action):
    """Values such as flow=none and distance=both add up. For one role, the last counts."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not None and "=" in earlier + value:
            value = f"{earlier},{value}"
        setattr(namespace, self.dest, value)


_ACTIONS: dict[str, dict[str, Any]] = {
    **{kind: {"action": _OneInput} for kind in ("file", "input", "file or value", "columns")},
    "per role": {"action": _ByRole},
    "pairs": {"action": "append", "default": []},
    "terms": {"action": "append", "default": [], "nargs": 3, "metavar": ("FLOW", "DISTANCE", "[WEIGHT]")},
    "switch": {"action": "store_true"},
    "count": {"type": int},
}


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="qap-mpi", description="An MPI-parallel solver for the quadratic assignment problem.")
    version = qap_mpi.__version__ + (f" ({commit()})" if commit() else "")
    parser.add_argument("--version", action="version", version=f"qap_mpi {version}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, add_arguments in (
        ("run", "solve a catalogue instance or a file", _run),
        ("match", "pair the vertices of two graphs, so that they have the most edges in common", _match),
        ("bound", "prove how good any solution can be, as far as the time allows", _bound),
        ("verify", "recompute a solution's cost; exit 0 if it is the stated one, 1 if not", _verify),
        ("info", "the catalogue, or an instance's size, structure and bounds", _info),
        ("fetch", "fill the cache of the catalogue's instances", _fetch),
        ("generate", "write a test instance", _generate),
        ("campaign", "many runs, locally or as a SLURM array", _campaign),
        ("report", "tables from result files", _report),
        ("plot", "figures from result files", _plot),
        ("place", "a result as a placement of ranks on cores, for mpirun or srun", _place),
        ("doctor", "versions, MPI library, launcher, vector path and cache", _json),
    ):
        add_arguments(commands.add_parser(name, help=summary, description=summary))
    return parser


def _json(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", action="store_true", help="standard output is one JSON object")


def _stop_file(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--stop-file", metavar="FILE", help="save and stop when this file appears, as on a signal")


def _add_declared(parser: argparse.ArgumentParser, group: str, names: Iterable[str] = ALL_OPTIONS) -> None:
    about = "The options from --decimal on hold for every table; ROLE=VALUE, as in flow=none, is for one."
    add = parser.add_argument_group(group, about if group == AMBIGUOUS else None).add_argument
    for name in names:
        option = ALL_OPTIONS[name]
        if option.group == group:
            metavar: dict[str, Any] = {"metavar": option.metavar} if option.metavar else {}
            add(as_flag(name), help=option.help, **metavar | _ACTIONS.get(option.kind, {}))


def _add_table_options(parser: argparse.ArgumentParser, roles: Sequence[str]) -> None:
    """Add the three options of each role. The help shows their pattern once."""
    about = "; ".join(f"--ROLE-{part} {option.metavar}: {option.help}" for part, option in TABLE_PARTS.items())
    names = ", ".join(role.replace("_", "-") for role in roles)
    add = parser.add_argument_group(TABLE, f"{about}. ROLE is {names}.").add_argument
    for name in table_options(roles):
        add(as_flag(name), action=_OneInput, help=argparse.SUPPRESS)


def _problem(
    parser: argparse.ArgumentParser,
    groups: Sequence[str] = (OWN, MORE, RULE, AMBIGUOUS),
    more_roles: Sequence[str] = (),
) -> None:
    parser.add_argument("instance", nargs="?", metavar="INSTANCE", help=ALL_OPTIONS["instance"].help)
    for group in groups:
        _add_declared(parser, group)
    if AMBIGUOUS in groups:
        _add_table_options(parser, (*PROBLEM_ROLES, "start", "move_cost", *more_roles))


def _run(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INSTANCE [options]\n       %(prog)s --flow FILE --coordinates FILE [options]"
    parser.description = "Solve a problem. It needs no option; the first two groups cover most uses."
    _problem(parser, [OWN])
    add = parser.add_argument_group("common options").add_argument
    add("--time", metavar="S", help="seconds to search in each trial (without any budget, at most 60)")
    add("-o", "--output", metavar="FILE", help="the HDF5 result file (a new name under results/)")
    add("--csv", metavar="FILE", help="also write each facility's location and share of the cost")
    add("--cooperate", action="store_true", help="the ranks share solutions, which pays on hard problems")
    add("--prove", action="store_true", help="go on until the cost is proven optimal, or --time ends")
    add("--alternatives", metavar="K", help="give the K best layouts that really differ")
    _add_declared(parser, MORE)
    _add_declared(parser, RULE)
    _budgets(parser)
    _run_output(parser)
    _methods(parser)
    _add_table_options(parser, (*PROBLEM_ROLES, "start", "move_cost"))
    _add_declared(parser, AMBIGUOUS)


def _match(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FIRST SECOND [options]"
    parser.epilog = "The --flow options are for FIRST, and the --distance options for SECOND, with the same values."
    parser.add_argument("first", metavar="FIRST", help="an edge list, a graph file or an adjacency matrix")
    parser.add_argument("second", metavar="SECOND", help="likewise; the sizes may differ")
    add = parser.add_argument_group("common options").add_argument
    add("--time", metavar="S", help="seconds to search in each trial (at most 60, or until every edge is matched)")
    add("--csv", metavar="FILE", help="write the pairs by name, with their matched edges and the trials' agreement")
    add("-o", "--output", metavar="FILE", help="the HDF5 result file (a new name under results/)")
    add("--cooperate", action="store_true", help="the ranks share solutions")
    group = parser.add_argument_group("more about the problem")
    add = group.add_mutually_exclusive_group().add_argument
    add("--directed", action="store_true", help="each line of an edge list runs one way")
    add("--undirected", action="store_true", help="ignore the directions that a matrix or a graph file has")
    add = group.add_argument
    add("--linear", action=_OneInput, metavar="FILE", help="what each pair of vertices gains by itself")
    kind = "a further kind of edge; may be repeated"
    add("--term", action="append", default=[], nargs=3, metavar=("FIRST", "SECOND", "[WEIGHT]"), help=kind)
    add("--fix", action="append", default=[], metavar="U=V|FILE", help="keep these pairs; may be repeated")
    add("--start", action=_OneInput, metavar="FILE", help="a table of pairs, a .sln or a result file to improve on")
    _budgets(parser)
    _run_output(parser)
    _add_table_options(parser, ("flow", "distance", "linear", "term", "term_distance", "fix", "start"))
    _add_declared(parser, AMBIGUOUS)


def _budgets(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("other budgets, and trials").add_argument
    add("--iterations", metavar="N", help="over all the trial's ranks; also as 4n or n^2")
    add("--stall", metavar="N", help="iterations without a gain; also as 4n or n^2")
    add("--target", metavar="COST|best|0.5%|none", help="stop on reaching it (best, for QAPLIB and known optima)")
    add("--seed", metavar="S", help=f"default {DEFAULT_SEED}")
    add("--trials", metavar="T", help="independent trials (1)")
    add("--ranks-per-trial", metavar="K", help="ranks that work on each trial (all)")


def _run_output(parser: argparse.ArgumentParser) -> None:
    output = parser.add_argument_group("more about the output")
    output.add_argument("--sln", metavar="FILE", help="also write the best permutation as a .sln file")
    _json(output)
    output.add_argument("-q", "--quiet", action="store_true", help="only notes and the result")
    existing = output.add_mutually_exclusive_group()
    existing.add_argument("--force", action="store_true", help="replace existing files")
    existing.add_argument("--resume", action="store_true", help="carry on the run in the file; budgets may grow")
    output.add_argument("--checkpoint", metavar="S", help="seconds between checkpoints (30)")
    _stop_file(output)


def _methods(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("methods, for research").add_argument
    add("--method", metavar="|".join(METHODS), help="default auto; three published ones; or module:function")
    add("--set", action="append", metavar="NAME=VALUE", help="a keyword of that function; may be repeated")
    add("--label", metavar="NAME", help="of this configuration, in reports")
    add("--construction", metavar="NAME", help=", ".join(CONSTRUCTIONS) + ", or module:function")
    add("--local-search", metavar="NAME", help=", ".join(LOCAL_SEARCHES) + ", or module:function")
    add("--improvement", metavar="first|best", help="which gain a descent takes (first)")
    add("--neighbourhoods", metavar="A,B,...", help="those that the searches random and vnd use")
    add("--alpha", help="share of candidates that the construction draws from (0.5), or reactive")
    add("--beta", help="share of flows and distances that stage 1 pairs up (0.1)")
    add("--elite-size", metavar="N", help="of grasp-pr's elite set (30)")
    add("--reinforcement", metavar="R", help="fant's weight on the best solution (6)")


def _verify(parser: argparse.ArgumentParser) -> None:
    _problem(parser, more_roles=["solution"])
    parser.add_argument("solution", metavar="SOLUTION", help="a table of facility and location, a .sln or a result")
    _json(parser)


def _bound(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time", metavar="S", help="seconds to spend at most (60)")
    _problem(parser)
    _json(parser)


def _info(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "INSTANCE may also be a class, such as sko."
    _problem(parser)
    _json(parser)


def _fetch(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="instances, or classes such as tai-e (all of QAPLIB)")
    add("--from", action=_OneInput, dest="source", metavar="PATH", help="a folder or an archive that holds the files")


def _generate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", choices=("uniform", "grid", "planted"), help="like tai*a; like nug and sko; with a known optimum")
    add("n", type=int, help="the size")
    add("--seed", type=int, default=123456789, help="default 123456789, Taillard's")
    add("--columns", type=int, help="of the grid (about the square root of n)")
    add("-o", "--output", metavar="FILE", help="default KIND<n>.dat; a planted optimum goes beside it as .sln")
    add("--force", action="store_true", help="replace existing files")


def _campaign(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    for name, summary in (
        ("plan", "list the tasks and the core-hours"),
        ("run", "do the tasks that are left, here or under mpirun"),
        ("submit", "send the tasks that are left to SLURM as a job array"),
        ("status", "show which tasks are done, partial, failed and missing"),
    ):
        action = actions.add_parser(name, help=summary, description=summary)
        action.add_argument("job", metavar="JOB.toml")
        action.add_argument("-o", "--output", metavar="FOLDER", help="for the results, instead of the file's choice")
        if name == "submit":
            action.add_argument("--dry-run", action="store_true", help="print the script and submit nothing")
        elif name == "run":
            _stop_file(action)
        else:
            _json(action)
    task = actions.add_parser("task", help="do one task of a submission (the generated script calls this)")
    task.add_argument("manifest")
    task.add_argument("name")
    _stop_file(task)


def _analysis(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="result files, or folders of them")
    parser.add_argument("--target", metavar="COST|best|0.5%", help="instead of the runs' own target")
    parser.add_argument("--at", metavar="SECONDS", help="judge every trial by what it had found by then")
    others = "other programs' results: a table of instance, method, and cost or gap"
    parser.add_argument("--with", dest="others", action="append", default=[], metavar="FILE", help=others)
    _add_table_options(parser, ["with"])
    _add_declared(parser, AMBIGUOUS, ("encoding", "decimal", "labels", "comments", "outer_keys", "separator"))


def _report(parser: argparse.ArgumentParser) -> None:
    _analysis(parser)
    add = parser.add_argument
    add("--format", choices=REPORT_FORMATS, help="default: by the ending of -o, else table")
    add("--json", dest="format", action="store_const", const="json", help="the same as --format json")
    add("--table", choices=REPORT_TABLES, help="only this table (CSV: instances)")
    add("--compare", action="store_true", help="add the chance that one configuration reaches the target first")
    add("-o", "--output", metavar="FILE", help="write to a file")
    add("--html", nargs="?", const="report.html", metavar="FILE", help="write one page with the tables and plots")
    add("--sln", metavar="FOLDER", help="write each instance's best permutation there")
    add("--force", action="store_true", help="with --sln: replace a better solution too")


def _plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=PLOT_KINDS)
    _analysis(parser)
    parser.add_argument("--instance", metavar="NAME", help="only this instance")
    parser.add_argument("-o", "--output", metavar="FILE", help="PNG, SVG or PDF (KIND.png)")


def _place(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("form", choices=("rankfile", "slurm", "cores"), help="Open MPI's; each rank's host, for SLURM; each one's core")
    add("result", metavar="RESULT", help="a result file")
    add("--hosts", action=_OneInput, metavar="FILE|A,B,...", help="in the order of the locations, unless run had them")
    add("--first-rank", type=int, choices=(0, 1), help="the number that rank 0 has in an edge list")
    add(
        "--in-order",
        action="append",
        default=[],
        choices=("ranks", "cores"),
        help="count the facilities as ranks, or the locations as cores, in their order, whatever their labels",
    )
    add("-o", "--output", metavar="FILE", help="instead of standard output")
