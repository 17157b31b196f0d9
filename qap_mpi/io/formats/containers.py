"""Which container or format a file is. Its content decides, and its ending only where the content cannot."""

import re
from collections.abc import Callable
from functools import partial
from itertools import compress
from pathlib import Path

from qap_mpi.io import headers
from qap_mpi.io.formats import (
    adjacency,
    arrays,
    entry_lists,
    graph_files,
    graphs,
    json_parts,
    monitoring,
    tsplib,
    workbook,
)
from qap_mpi.io.formats.delimited import sheet_from_text
from qap_mpi.io.formats.foreign import refuse_foreign
from qap_mpi.io.formats.parts import Part, Parts
from qap_mpi.io.formats.text import BYTES_PER_NUMBER, HEAD_BYTES, LARGEST_BYTES, decode, preview, read_bytes, read_head
from qap_mpi.io.labels import counts_up
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import NUMBER, Sheet, kind_of
from qap_mpi.io.table import Table
from qap_mpi.model.matrices.basics import MAX_SIZE, check_size, check_sparse_size

_SAMPLE_LINES = 2000
_SIGNATURE_LENGTH = 1 << 16
_LARGEST_GRAPH_BYTES = 2 << 30
_TEXT_FORMATS: dict[str, Callable[[str, str, Reading], Sheet | Table]] = {
    entry_lists.MATRIX_MARKET: entry_lists.from_matrix_market,
    entry_lists.DIMACS: entry_lists.from_dimacs,
    monitoring.SIGNATURE: monitoring.from_monitoring,
    adjacency.SCOTCH: adjacency.from_scotch,
    tsplib.SIGNATURE: tsplib.from_tsplib,
    graph_files.GRAPHML: graph_files.from_graphml,
    graph_files.GML: graph_files.from_gml,
    graphs.EDGE_LIST: graphs.from_edge_list,
}


def _ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def is_instance_text(path: Path, reading: Reading) -> bool:
    """Whether it is none of the containers and formats known here, and so may be QAPLIB's. A pipe is read only once."""
    head = read_head(path) if path.is_file() else b""
    if _binary_decoder(head, path) or _ending(path) in (".graph", ".metis", ".grf", ".edges", ".edgelist"):
        return False
    text = preview(head[:_SIGNATURE_LENGTH], reading)
    return not (_is_json(text, path) or _text_format(text, path))


def decoded_file(path: Path, reading: Reading) -> Parts:
    def limit_from_head(head: bytes) -> int:
        if decoder := _binary_decoder(head, path):
            return 3 * 8 * MAX_SIZE**2 + HEAD_BYTES if decoder is arrays.numpy_parts else LARGEST_BYTES
        return _text_limit(preview(head, reading), path, reading)

    data = read_bytes(path, limit_from_head, "the limit for a file that begins as it does")
    if decoder := _binary_decoder(data[:HEAD_BYTES], path):
        return decoder(data, str(path))
    text = decode(data, str(path), reading)
    if _is_json(text, path):
        return json_parts.json_parts(text, str(path))
    return {"": Part(partial(_decoded_text, text, path))}


def _binary_decoder(head: bytes, path: Path) -> Callable[[bytes, str], Parts] | None:
    is_zip, ending = head.startswith(b"PK\x03\x04"), _ending(path)
    if head.startswith(b"\x93NUMPY") or (is_zip and b".npy" in head[:300]) or ending in (".npy", ".npz"):
        return arrays.numpy_parts
    refuse_foreign(head[:_SIGNATURE_LENGTH], path)
    if is_zip or ending in (".xlsx", ".xlsm"):
        return workbook.workbook_parts
    # MATLAB's version 4 has no signature, and other programs give text that ending.
    is_matlab = ending == ".mat" and (b"\0\0" in head[:200] or not re.search(rb"\d", head))
    return arrays.mat_parts if is_matlab or re.match(rb"MATLAB \d\.\d MAT-file", head) else None


def _is_json(text: str, path: Path) -> bool:
    return _ending(path) == ".json" or bool(re.match(r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*[\[{])', text))


def _text_format(text: str, path: Path) -> Callable[[str, str, Reading], Sheet | Table] | None:
    head = text[:_SIGNATURE_LENGTH]
    return next((decoder for signature, decoder in _TEXT_FORMATS.items() if re.match(signature, head)), None)


def _is_named_metis(path: Path, reading: Reading) -> bool:
    option = reading.get("format")
    return option == "metis" or (option in (None, "links") and _ending(path) in (".graph", ".metis"))


def _decoded_text(text: str, path: Path, reading: Reading) -> Sheet | Table:
    if decoder := _text_format(text, path):
        return decoder(text, str(path), reading)
    if _is_named_metis(path, reading):
        return adjacency.from_metis(text, str(path), reading)
    if _ending(path) == ".grf" and reading.get("format") in (None, "links"):
        return adjacency.from_scotch(text, str(path), reading)
    is_a_table = reading.role not in ("flow", "distance") or reading.get("columns") or reading.get("range")
    if not is_a_table and reading.get("format") in (None, "links"):
        graph = adjacency.graph_if_it_fits(text, str(path), reading)
        if graph is not None:
            return graph
    return sheet_from_text(text, str(path), reading)


def _text_limit(head: str, path: Path, reading: Reading) -> int:
    """In bytes, from what the first lines promise. Too large a matrix or graph is refused here."""
    first = adjacency.FIRST_LINE.search(head)
    sizes = [int(word) for word in first[0].split()[:3] if word.isdecimal() and len(word) < 19] if first else []
    if len(sizes) > 1 and (re.match(entry_lists.MATRIX_MARKET, head) or _is_named_metis(path, reading)):
        check_sparse_size(sizes[0], str(path))
        entries = max(sum(sizes), sizes[0] ** 2 * ("array" in head[:60]))
        return min(HEAD_BYTES + 4 * entries * BYTES_PER_NUMBER, _LARGEST_GRAPH_BYTES)
    if _is_json(head, path) or _text_format(head, path):
        return LARGEST_BYTES
    widest = max(len(re.split(r"[\t;,|]| +", line.strip())) for line in head.split("\n")[:_SAMPLE_LINES])
    # Labels with spaces and decimal commas make a row look wider than it is; a triangle's rows grow.
    check_size(widest // 8, str(path), at_least=True)
    if widest > MAX_SIZE and head.count("\n") > 2 and not reading.skip_columns:
        check_size(_columns_of_entries(head, str(path), reading), str(path), at_least=True)
    return max(HEAD_BYTES + (widest + 1000) ** 2 * BYTES_PER_NUMBER, LARGEST_BYTES)


def _columns_of_entries(head: str, source: str, reading: Reading) -> int:
    """In the first rows of a wide table: those of numbers that cannot be labels, properties or totals."""
    sheet = sheet_from_text("\n".join(head.split("\n")[:-1][:10]), source, reading.apart())
    top = sheet.row(int(sheet.widths.argmax()))
    has_numbers = sheet.kinds[-1] == NUMBER
    has_numbers[0] &= not (counts_up(sheet[1:].column(0)) or counts_up(sheet.column(0)))
    has_numbers[0] &= bool(top[0]) and (kind_of(top[0]) == NUMBER or kind_of(top[-1]) != NUMBER)
    return sum(not (headers.is_total(name) or headers.quantity(name)) for name in compress(top, has_numbers))
