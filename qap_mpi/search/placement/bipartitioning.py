"""The construction of a placement by dual recursive bipartitioning, with the cuts divided among a team."""

from typing import NamedTuple

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.engine.team import Team

# In a space each cut should see the one before it, or the halves meet with a twist. So a level with no more domains
# than this is cut one domain after another, although the ranks could cut them all at once.
_MOST_DOMAINS_IN_TURN = 8


class _Cuts(NamedTuple):
    """One rank's cuts of a run of domains, in the form that `Bipartitioner.adopt` takes."""

    cost: float
    domains: range
    members: Array
    middles: Array


def bipartition(bipartitioner: _kernel.Bipartitioner, tries: int, team: Team, is_space: bool) -> None:
    """Build the same new placement on every rank of the team. A rank makes each of its cuts so many times."""
    bipartitioner.begin(tries)
    for level in bipartitioner.tree.levels():
        if is_space and len(level) <= _MOST_DOMAINS_IN_TURN:
            for domain in level:
                _cut_together(bipartitioner, range(domain, domain + 1), team)
        else:
            _cut_together(bipartitioner, level, team)
    bipartitioner.finish()


def _cut_together(bipartitioner: _kernel.Bipartitioner, domains: range, team: Team) -> None:
    """Share out the domains among the ranks. If there are too few, several ranks cut each, and the best counts."""
    parts = min(team.size, len(domains))
    own_part = team.rank % parts
    own = domains[len(domains) * own_part // parts : len(domains) * (own_part + 1) // parts]
    cost = bipartitioner.cut(own.start, own.stop)
    members, middles = bipartitioner.cuts_of(own.start, own.stop)
    cuts_by_rank = team.gather(_Cuts(cost, own, members, middles))

    if len(cuts_by_rank) > 1:
        for part in range(parts):
            best = min(cuts_by_rank[part::parts], key=lambda cuts: cuts.cost)
            bipartitioner.adopt(best.domains.start, best.domains.stop, best.members, best.middles)
    elif parts > 1:
        # This rank has left the team during the meeting, and lacks the other parts.
        bipartitioner.cut(domains.start, domains.stop)
