"""The place command."""

from argparse import Namespace
from collections import Counter
from pathlib import Path

from qap_mpi.commands.common import save_derived, say, say_notes
from qap_mpi.errors import at_place
from qap_mpi.io.formats.hosts import read_hosts
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.launchers import cores_at, locations_of_ranks, placement_text
from qap_mpi.results.store import read_result
from qap_mpi.text import counted, some


def main(arguments: Namespace) -> int:
    reading, result = Reading(), read_result(Path(arguments.result))
    hosts, notes = read_hosts(arguments.hosts, reading) if arguments.hosts else {}, reading.account.notes
    with at_place(arguments.result):
        locations = locations_of_ranks(result.instance, result.permutation, arguments.first_rank, notes)
        cores = cores_at(result.instance, locations, hosts, notes)
    say_notes(notes)
    ranks = Counter(host for host, _ in cores)
    say(f"{counted(len(cores), 'rank')}: {some([f'{count} on {host}' for host, count in ranks.items()])}")
    text = placement_text(arguments.form, cores)
    if arguments.output:
        save_derived(arguments.output, text)
    else:
        print(text, end="")
    return 0
