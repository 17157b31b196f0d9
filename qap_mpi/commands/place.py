"""The place command, which writes a result as a launcher's file of ranks and cores."""

from argparse import Namespace
from collections import Counter
from pathlib import Path

from qap_mpi.commands.common import save_derived, say, say_notes
from qap_mpi.errors import at_place
from qap_mpi.io.formats.hosts import read_hosts
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.launchers import Core, cores_at, locations_of_ranks, placement_text, ranks_of_facilities
from qap_mpi.results.reading import read_result
from qap_mpi.text import counted, some


def main(arguments: Namespace) -> int:
    """Write the placement to a file or to standard output."""
    result = read_result(Path(arguments.result))
    reading = Reading()
    hosts = {}
    if arguments.hosts:
        hosts = read_hosts(arguments.hosts, reading)
    with at_place(arguments.result):
        ranks = ranks_of_facilities(result.instance, arguments.first_rank, "ranks" in arguments.in_order)
        locations = locations_of_ranks(result.instance, result.permutation, ranks)
        cores = cores_at(result.instance, locations, hosts, "cores" in arguments.in_order)

    say_notes(reading.account.notes)
    _summarise(cores, len(ranks))
    text = placement_text(arguments.form, cores)
    if arguments.output:
        save_derived(arguments.output, text, arguments)
    else:
        print(text, end="")
    return 0


def _summarise(cores: list[Core], ranks_in_graph: int) -> None:
    """Say how many ranks each host gets, and what the launcher must be told."""
    ranks_on = Counter(core.host for core in cores)
    shares = [f"{count} on {host}" for host, count in ranks_on.items()]
    say(f"{counted(len(cores), 'rank')}: {some(shares)}")
    silent = len(cores) - ranks_in_graph
    if silent:
        say(f"{silent} of the {len(cores)} ranks are not in the graph, and get cores that are left over")
    if len(set(cores)) < len(cores):
        say("several ranks share a core, which the launcher must allow: --oversubscribe, or srun --overcommit")
