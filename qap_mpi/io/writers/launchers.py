"""A placement of processes on cores, in the forms that launchers take."""

import re
from collections.abc import Mapping

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.hosts import HOST
from qap_mpi.labelled.instance import Instance
from qap_mpi.matrices.basics import Array
from qap_mpi.matrices.geometry import Topology
from qap_mpi.text import counted

Hosts = Mapping[str, int | None]  # with their slots, where those are known
Core = tuple[str, int]

_LINES = {"rankfile": "rank {rank}={host} slot={core}\n", "slurm": "{host}\n", "cores": "{core}\n"}
_CORE_LABEL = re.compile(rf"({HOST.pattern})[:/](?:core|slot)?(\d{{1,6}})", re.ASCII)


def cores_at(instance: Instance, locations: Array, hosts: Hosts, notes: list[str]) -> list[Core]:
    """By the locations' labels, if those are HOST:CORE or the names of hosts; otherwise by their order."""
    labels = instance.locations or ()
    named = [found for label in labels if (found := _CORE_LABEL.fullmatch(label))]
    if labels and len(named) == len(labels):
        cores = [(named[k][1], int(named[k][2])) for k in locations]
    elif labels and (set(labels) & hosts.keys()):
        turns = {label: iter(range(len(locations))) for label in labels}
        cores = [(labels[k], next(turns[labels[k]])) for k in locations]
    else:
        if labels:
            notes.append(f"the locations count in their order, from {labels[0]!r}, since none is labelled HOST:CORE")
        cores = _by_order(instance, locations, hosts, notes)
    for host, core in cores if hosts else ():
        if host not in hosts:
            raise InputError(f"it places a rank on {host}, which is not among the hosts")
        if core >= (slots := hosts[host] or core + 1):
            raise InputError(f"it places a rank on core {core} of {host}, which has {counted(slots, 'slot')}")
    if len(set(cores)) < len(cores):
        notes.append("several ranks share a core, which the launcher must allow: --oversubscribe, or srun --overcommit")
    return cores


def _by_order(instance: Instance, locations: Array, hosts: Hosts, notes: list[str]) -> list[Core]:
    if not hosts:
        raise InputError("its locations are not labelled HOST:CORE, so name the hosts with --hosts")
    shape, sharing = instance.geometry, 1
    tree = shape if isinstance(shape, Topology) and shape.kind == "tree" else None
    if tree is not None and not tree.lengths[0] and len(tree.sizes) > 2:
        sharing = tree.sizes[0]
        notes += [f"each {sharing} locations at the distance 0 were taken as one core"] * (sharing > 1)
    sizes = _sizes(instance.n // sharing, hosts)
    firsts, names = np.cumsum([0, *sizes]), list(hosts)
    if tree is not None:
        steps = np.arange(sharing, instance.n, sharing)
        gaps, is_border = tree.between(steps - 1, steps), np.isin(steps // sharing, firsts)
        if is_border.any() and gaps[is_border].min() < gaps[~is_border].max(initial=0):
            raise InputError(
                f"it was costed on {tree.text}, whose groups are not hosts of "
                f"{', '.join(map(str, sizes[:6]))} cores; `run --hosts FILE` costs the machine as it is"
            )
    owners = np.searchsorted(firsts, locations // sharing, "right") - 1
    return [(names[host], int(k // sharing - firsts[host])) for host, k in zip(owners, locations, strict=True)]


def _sizes(count: int, hosts: Hosts) -> list[int]:
    """The cores that each host gives: all its slots, if those add up, and otherwise an even share."""
    stated = [slots or 0 for slots in hosts.values()]
    if all(stated) and sum(stated) == count:
        return stated
    if count % len(hosts):
        raise InputError(f"its {count} locations cannot be the cores of {len(hosts)} equal hosts")
    for name, slots in hosts.items():
        if slots is not None and slots < count // len(hosts):
            raise InputError(
                f"its {count} locations need {count // len(hosts)} cores on each host, but {name} has {slots}; "
                "`run --hosts FILE` costs the machine as it is"
            )
    return [count // len(hosts)] * len(hosts)


def locations_of_ranks(instance: Instance, permutation: Array, first_rank: int | None, notes: list[str]) -> Array:
    """Facilities whose labels are numbers are those ranks, and others count in their order."""
    labels, capacity = instance.facilities, instance.rules.places
    if labels is None or not all(label.isdecimal() and len(label) < 10 for label in labels):
        if first_rank is not None:
            raise InputError("--first-rank applies only to facilities whose labels are numbers")
        notes += [] if labels is None else [f"the ranks count in the facilities' order, from {labels[0]!r} as 0"]
        return permutation
    numbers = np.array(labels, np.int64)
    if first_rank is None:
        first_rank = int(numbers.min() == 1)
        notes += ["no facility is numbered 0, so 1 was taken as rank 0; --first-rank 0 leaves it 1"] * first_rank
    ranks, room = numbers - first_rank, np.repeat(np.arange(instance.n), 1 if capacity is None else capacity)
    if ranks.min() < 0 or ranks.max() >= len(room) or len(np.unique(ranks)) < len(ranks):
        raise InputError(
            f"the facilities are numbered {numbers.min()} to {numbers.max()}, "
            f"which are not different ranks from {first_rank} on {len(room)} places"
        )
    locations = np.full(ranks.max() + 1, -1)
    locations[ranks] = permutation
    if silent := len(locations) - len(ranks):
        notes.append(f"{silent} of the {len(locations)} ranks are not in the graph, and get cores that are left over")
        left = np.bincount(room, minlength=instance.n) - np.bincount(permutation, minlength=instance.n)
        locations[locations < 0] = np.repeat(np.arange(instance.n), left)[:silent]
    return locations


def placement_text(form: str, cores: list[Core]) -> str:
    return "".join(_LINES[form].format(rank=rank, host=host, core=core) for rank, (host, core) in enumerate(cores))
