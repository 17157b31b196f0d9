"""A solution as CSV that a spreadsheet opens as it is meant."""

import re
from collections.abc import Sequence

import numpy as np

from qap_mpi.io.labels import as_label
from qap_mpi.labelled.instance import Instance, named_pairs, sides
from qap_mpi.labelled.layouts import Alternative
from qap_mpi.matrices.basics import Array
from qap_mpi.model.overlap import Overlap
from qap_mpi.model.problem import doubled_shares, is_real
from qap_mpi.text import cost_text, could_be_a_formula

# What a spreadsheet would turn into another number or a date: 007, 1.10, 3/4, 1E5, 2-1.
_NUMBER_LIKE = re.compile(r"(?!(?:0|[1-9]\d{0,14})$)[\d.,]+(?:[eE:/-][\d.,+-]+)*%?")


def layout_csv(
    instance: Instance, permutation: Array, start: Array | None = None, others: Sequence[Alternative] = ()
) -> bytes:
    """Then come the location in the start, and that in each further alternative."""
    further = {} if start is None else {"from": start}
    further |= {f"location_{number}": each.permutation for number, each in enumerate(others, 2)}
    lines, total = [",".join(["facility,location,cost,percent", *further])], instance.cost(permutation)
    shares, locations = doubled_shares(instance, permutation).tolist(), sides(instance)[1]
    for i, (labels, twice) in enumerate(zip(named_pairs(instance, permutation).items(), shares, strict=True)):
        share = cost_text(twice / 2) if is_real(instance) else _half(twice)
        cells = [*map(_as_text, labels), share, f"{50 * twice / total:.6g}" if total else ""]
        lines.append(",".join(cells + [_as_text(locations.name(layout[i])) for layout in further.values()]))
    return _encoded(lines)


def pairs_csv(instance: Instance, permutation: Array, found: Overlap, agreement: Array | None) -> bytes:
    """A row for each vertex of the first graph. One that is left without a partner has an empty second name."""
    lines = ["first,second,matched_edges,unmatched_first,unmatched_second" + ",agreement" * (agreement is not None)]
    counts = np.c_[found.matched, found.first_degrees - found.matched, found.second_degrees - found.matched].tolist()
    has_partner = (permutation < instance.n - instance.added_locations).tolist()
    for i, (first, second) in enumerate(named_pairs(instance, permutation).items()):
        cells = [_as_text(first), _as_text(second) * has_partner[i], *map(str, counts[i])]
        lines.append(",".join(cells if agreement is None else [*cells, f"{agreement[i]:.3g}"]))
    return _encoded(lines)


def _encoded(lines: list[str]) -> bytes:
    """With a byte-order mark, without which Excel takes UTF-8 for a code page."""
    return "\r\n".join([*lines, ""]).encode("utf-8-sig")


def _half(twice: int) -> str:
    return "-" * (twice < 0) + str(abs(twice) // 2) + ".5" * (twice % 2)


def _as_text(label: str) -> str:
    return quoted_text(as_label(label))


def quoted_text(label: str) -> str:
    """Return a CSV cell that a spreadsheet takes as text. The quotes are for readers that also split at semicolons."""
    text = f"'{label}" if _NUMBER_LIKE.fullmatch(label) or could_be_a_formula(label) or label[:1] == "'" else label
    return '"' + text.replace('"', '""') + '"'
