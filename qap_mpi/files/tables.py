"""The table that a file holds for a role: flow, distance, coordinates or linear."""

import re
from pathlib import Path

from qap_mpi.errors import InputError
from qap_mpi.files import graphs
from qap_mpi.files.forms import table_from_text
from qap_mpi.files.parts import Parts, table_from_part
from qap_mpi.files.source import BYTES_PER_NUMBER, HEAD_BYTES, LARGEST_BYTES, Reading, decode, read_bytes
from qap_mpi.model import headers
from qap_mpi.model.basics import check_size
from qap_mpi.model.labelled import EDGE_LIST, Table, with_reverse

_METIS_ENDINGS = (".graph", ".metis")
_SAMPLE_LINES = 2000
_LARGEST_GRAPH_BYTES = 2 << 30


def _kind(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def has_parts(path: Path) -> bool:
    return _kind(path) in (".npy", ".npz", ".mat", ".json", ".xlsx", ".xlsm")


def holds_flows_alone(path: Path) -> bool:
    return _kind(path) in (*_METIS_ENDINGS, ".mtx", ".edges", ".edgelist")


def _parts(path: Path, reading: Reading) -> Parts:
    from qap_mpi.files import arrays, json_parts, workbook  # rarely needed

    if _kind(path) == ".json":
        return json_parts.json_parts(path, reading)
    readers = {".npy": arrays.npy_parts, ".npz": arrays.npz_parts, ".mat": arrays.mat_parts}
    return readers.get(_kind(path), workbook.workbook_parts)(path)


def _read_text(path: Path, reading: Reading, is_metis: bool) -> str:
    def limit_from_head(head: bytes) -> int:
        text = decode(head, str(path), reading, complete=False)
        if (count := graphs.promised_numbers(text, str(path), is_metis)) is not None:
            return min(HEAD_BYTES + count * BYTES_PER_NUMBER, _LARGEST_GRAPH_BYTES)
        widest = max(len(re.split(r"[\t;,|]| +", line.strip())) for line in text.split("\n")[:_SAMPLE_LINES])
        # Labels with spaces and decimal commas make a row look wider than it is; a triangle's rows grow.
        check_size(widest // 8, str(path), at_least=True)
        return max(HEAD_BYTES + (widest + 1000) ** 2 * BYTES_PER_NUMBER, LARGEST_BYTES)

    return decode(read_bytes(path, limit_from_head), str(path), reading)


def read_table(path: Path, role: str, reading: Reading) -> Table:
    if not has_parts(path):
        chosen, source = reading.flow_format if role == "flow" else None, str(path)
        is_metis = chosen == "metis" or (chosen is None and _kind(path) in _METIS_ENDINGS)
        text = _read_text(path, reading, is_metis)
        if graphs.is_matrix_market(text):
            table = table_from_part(graphs.from_matrix_market(text, source), source, role, reading)
        elif is_metis:
            table = table_from_part(graphs.from_metis(text, source, reading), source, role, reading)
        else:
            table = table_from_text(text, source, role, reading)
        return _noted(table, source, role, reading)
    parts = _parts(path, reading)
    name, role = (next(iter(parts)), role) if len(parts) == 1 else _named(parts, role)
    if name is None:
        raise InputError(f"{path}: needs just one table, or one named {role}, but has {', '.join(parts) or 'none'}")
    return _read_part(path, parts, name, role, reading)


def read_tables(path: Path, reading: Reading) -> tuple[Table, Table, Table | None]:
    """A whole problem from one file: its flows, its distances and perhaps a linear term."""
    parts = _parts(path, reading) if has_parts(path) else {}
    if len(parts) == 1 or not has_parts(path):
        for read in parts.values():
            read()  # it may have a fault that no option mends
        raise InputError(
            f"{path}: holds one matrix; give it with --flow, and add --distance, --coordinates or --topology"
        )
    (flow, _), (distance, places), (linear, _) = (_named(parts, role) for role in ("flow", "distance", "linear"))
    if len(parts) == 2 and linear is None and None in (flow, distance) and _kind(path) in (".xlsx", ".xlsm"):
        others = [name for name in parts if name not in (flow, distance)]
        flow, distance = flow or others[0], distance or others[-1]
        reading.notes.append(
            f"{path}: took {flow} as the flows and {distance} as the locations; to choose, name them so"
        )
    if flow is None or distance is None or flow == distance:
        raise InputError(
            f"{path}: needs parts named A and B (or flow and distance), but has {', '.join(parts) or 'none'}"
        )
    if unused := [name for name in parts if name not in (flow, distance, linear)]:
        reading.notes.append(f"{path}: left out {', '.join(unused)}")
    return (
        _read_part(path, parts, flow, "flow", reading),
        _read_part(path, parts, distance, places, reading),
        None if linear is None else _read_part(path, parts, linear, "linear", reading),
    )


def _named(parts: Parts, role: str) -> tuple[str | None, str]:
    """The part whose name suits the role, and the role that it has: coordinates can stand in for distances."""
    names = list(parts)
    candidates = {"distance": ("distance", "coordinates", "locations"), "coordinates": ("coordinates", "locations")}
    for candidate in candidates.get(role, (role,)):
        if (found := headers.find(candidate, names)) is not None:
            return names[found], "coordinates" if candidate == "coordinates" else role
    return None, role


def _read_part(path: Path, parts: Parts, name: str, role: str, reading: Reading) -> Table:
    source = f"{path}: {name}" if len(parts) > 1 else str(path)
    return _noted(table_from_part(parts[name](), source, role, reading), source, role, reading)


def _noted(table: Table, source: str, role: str, reading: Reading) -> Table:
    if role == "flow" and table.form in (EDGE_LIST, graphs.SPARSE):
        one_way = table._replace(form=f"{table.form}, each link in its own direction")
        table = with_reverse(table, source) if reading.undirected else one_way
    reading.forms.append(f"{source}: {table.form}")
    return table
