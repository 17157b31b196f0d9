"""The choice of a file's decoder, and of the limit on its size.

A file's content decides what it is. The ending of its name counts only where the content cannot tell.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial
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

_BinaryDecoder = Callable[[bytes, str], Parts]
_TextDecoder = Callable[[str, str, Reading], Sheet | Table]

# The decoder for each pattern that a text may begin with. The first that matches is taken.
_TEXT_FORMATS: dict[str, _TextDecoder] = {
    entry_lists.MATRIX_MARKET: entry_lists.from_matrix_market,
    entry_lists.DIMACS: entry_lists.from_dimacs,
    monitoring.SIGNATURE: monitoring.from_monitoring,
    adjacency.SCOTCH: adjacency.from_scotch,
    tsplib.SIGNATURE: tsplib.from_tsplib,
    graph_files.GRAPHML: graph_files.from_graphml,
    graph_files.GML: graph_files.from_gml,
    graphs.EDGE_LIST: graphs.from_edge_list,
}
# A signature is looked for within so many characters, which leaves room for comments before it.
_SIGNATURE_LENGTH = 1 << 16

_METIS_ENDINGS = (".graph", ".metis")
_GRAPH_ENDINGS = (*_METIS_ENDINGS, ".grf", ".edges", ".edgelist")
_ZIP_SIGNATURE = b"PK\x03\x04"
_NUMPY_SIGNATURE = b"\x93NUMPY"
_MATLAB_SIGNATURE = re.compile(rb"MATLAB \d\.\d MAT-file")
# So far into a file stand the name of a zip file's first member, a MATLAB 4 header, and Matrix Market's storage.
_ZIP_HEADER_LENGTH = 300
_MATLAB_4_HEADER_LENGTH = 200
_BANNER_LENGTH = 60
# The start of an object, `{"flow":`, or of a list of lists or objects, `[[` or `[{`.
_JSON_START = re.compile(r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*[\[{])')

# Three matrices of the largest size, with 8 bytes for a number.
_LARGEST_NUMPY_BYTES = 3 * 8 * MAX_SIZE**2 + HEAD_BYTES
_LARGEST_GRAPH_BYTES = 2 << 30
_NUMBERS_FOR_AN_ENTRY = 4  # METIS lists an edge from both ends, each time with a weight
_MOST_DIGITS_OF_A_SIZE = 18  # more may not fit 64 bits

# A table's width is estimated from its first lines, split at anything that may be a separator.
_ANY_SEPARATOR = re.compile(r"[\t;,|]| +")
_SAMPLE_LINES = 2000
_MOST_PIECES_OF_A_CELL = 8  # spaces in labels, and decimal commas, make a row look wider than it is
_ALLOWANCE_FOR_GROWTH = 1000  # the later rows of a triangle are wider than its first
_ROWS_FOR_COUNTING_COLUMNS = 10


def is_instance_text(path: Path, reading: Reading) -> bool:
    """Return whether a file is in none of the formats known here, and so may be in QAPLIB's."""
    head = b""
    if path.is_file():  # a pipe can be read only once, so its name must do
        head = read_head(path)
    if _binary_decoder(head, path) or _ending(path) in _GRAPH_ENDINGS:
        return False

    text = preview(head[:_SIGNATURE_LENGTH], reading)
    return not _is_json(text, path) and _text_decoder(text) is None


def decoded_file(path: Path, reading: Reading) -> Parts:
    """Read a file and return its parts, such as a workbook's sheets. A plain text has one part, without a name."""
    limit_from_head = partial(_byte_limit, path=path, reading=reading)
    data = read_bytes(path, limit_from_head, "the limit for a file that begins as it does")
    decoder = _binary_decoder(data[:HEAD_BYTES], path)
    if decoder is not None:
        return decoder(data, str(path))

    text = decode(data, str(path), reading)
    if _is_json(text, path):
        return json_parts.json_parts(text, str(path))
    return {"": Part(partial(_decoded_text, text, path))}


def _ending(path: Path) -> str:
    """Return the ending of a file's name in lower case, such as ".csv" for Flow.CSV.gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _binary_decoder(head: bytes, path: Path) -> _BinaryDecoder | None:
    """Return the decoder of a binary file, or None for a text. A format that is known but not read is refused."""
    ending = _ending(path)
    is_zip = head.startswith(_ZIP_SIGNATURE)
    is_npz = is_zip and b".npy" in head[:_ZIP_HEADER_LENGTH]
    if head.startswith(_NUMPY_SIGNATURE) or is_npz or ending in (".npy", ".npz"):
        return arrays.numpy_parts

    refuse_foreign(head[:_SIGNATURE_LENGTH], path)
    if is_zip or ending in (".xlsx", ".xlsm"):
        return workbook.workbook_parts
    if _is_matlab(head, ending):
        return arrays.mat_parts
    return None


def _is_matlab(head: bytes, ending: str) -> bool:
    """Return whether a file is one of MATLAB's."""
    if _MATLAB_SIGNATURE.match(head):
        return True
    if ending != ".mat":
        return False
    # Version 4 has no signature, and other programs give that ending to numbers written as text.
    return b"\0\0" in head[:_MATLAB_4_HEADER_LENGTH] or not re.search(rb"\d", head)


def _is_json(text: str, path: Path) -> bool:
    return _ending(path) == ".json" or bool(_JSON_START.match(text))


def _text_decoder(text: str) -> _TextDecoder | None:
    """Return the decoder of the format whose signature the text begins with, or None if it has none."""
    head = text[:_SIGNATURE_LENGTH]
    for signature, decoder in _TEXT_FORMATS.items():
        if re.match(signature, head):
            return decoder
    return None


def _is_named_metis(path: Path, reading: Reading) -> bool:
    """Return whether an option or the file's name says that it is a METIS graph, which has no signature."""
    if reading.get("format") == "metis":
        return True
    return _options_allow_a_graph(reading) and _ending(path) in _METIS_ENDINGS


def _options_allow_a_graph(reading: Reading) -> bool:
    return reading.get("format") in (None, "links")


def _decoded_text(text: str, path: Path, reading: Reading) -> Sheet | Table:
    """Decode a text by its signature, or else by its name, or else as a graph that fits it, or else as cells."""
    source = str(path)
    decoder = _text_decoder(text)
    if decoder is not None:
        return decoder(text, source, reading)

    if _is_named_metis(path, reading):
        return adjacency.from_metis(text, source, reading)
    if _ending(path) == ".grf" and _options_allow_a_graph(reading):
        return adjacency.from_scotch(text, source, reading)

    must_be_a_table = reading.role not in ("flow", "distance") or reading.get("columns") or reading.get("range")
    if not must_be_a_table and _options_allow_a_graph(reading):
        graph = adjacency.graph_if_it_fits(text, source, reading)
        if graph is not None:
            return graph
    return sheet_from_text(text, source, reading)


def _byte_limit(head: bytes, path: Path, reading: Reading) -> int:
    """Return how many bytes a file that begins so may have. Too large a matrix or graph is refused at once."""
    decoder = _binary_decoder(head, path)
    if decoder is arrays.numpy_parts:
        return _LARGEST_NUMPY_BYTES
    if decoder is not None:
        return LARGEST_BYTES

    text = preview(head, reading)
    sizes = _stated_sizes(text)
    if len(sizes) > 1 and (re.match(entry_lists.MATRIX_MARKET, text) or _is_named_metis(path, reading)):
        return _byte_limit_of_graph(text, sizes, str(path))
    if _is_json(text, path) or _text_decoder(text):
        return LARGEST_BYTES
    return _byte_limit_of_table(text, str(path), reading)


def _stated_sizes(head: str) -> list[int]:
    """Return the whole numbers among the first three words, where Matrix Market and METIS state their sizes."""
    first_line = adjacency.FIRST_LINE.search(head)
    if first_line is None:
        return []
    words = first_line[0].split()[:3]
    return [int(word) for word in words if word.isdecimal() and len(word) <= _MOST_DIGITS_OF_A_SIZE]


def _byte_limit_of_graph(head: str, sizes: list[int], source: str) -> int:
    """Return how many bytes a Matrix Market or METIS file of the stated sizes may have."""
    n = sizes[0]
    check_sparse_size(n, source)
    entries = sum(sizes)
    if "array" in head[:_BANNER_LENGTH]:  # a full matrix states no count of entries
        entries = max(entries, n**2)
    return min(HEAD_BYTES + _NUMBERS_FOR_AN_ENTRY * entries * BYTES_PER_NUMBER, _LARGEST_GRAPH_BYTES)


def _byte_limit_of_table(head: str, source: str, reading: Reading) -> int:
    """Return how many bytes a square table as wide as its first lines may have."""
    lines = head.split("\n")[:_SAMPLE_LINES]
    widest = max(len(_ANY_SEPARATOR.split(line.strip())) for line in lines)
    check_size(widest // _MOST_PIECES_OF_A_CELL, source, at_least=True)
    if widest > MAX_SIZE and head.count("\n") > 2 and not reading.skip_columns:
        check_size(_count_columns_of_entries(head, source, reading), source, at_least=True)

    cells = (widest + _ALLOWANCE_FOR_GROWTH) ** 2
    return max(HEAD_BYTES + cells * BYTES_PER_NUMBER, LARGEST_BYTES)


def _count_columns_of_entries(head: str, source: str, reading: Reading) -> int:
    """Return how many columns of a wide table hold numbers that cannot be labels, properties or totals."""
    whole_lines = head.split("\n")[:-1]
    sheet = sheet_from_text("\n".join(whole_lines[:_ROWS_FOR_COUNTING_COLUMNS]), source, reading.apart())
    top_row = sheet.row(int(sheet.widths.argmax()))

    has_entries = sheet.kinds[-1] == NUMBER
    if _may_begin_with_labels(sheet, top_row):
        has_entries[0] = False

    count = 0
    for name, is_of_entries in zip(top_row, has_entries, strict=False):
        if is_of_entries and not headers.is_total(name) and not headers.quantity(name):
            count += 1
    return count


def _may_begin_with_labels(sheet: Sheet, top_row: Sequence[str]) -> bool:
    """Return whether the first column may hold labels, even if they are numbers."""
    if counts_up(sheet[1:].column(0)) or counts_up(sheet.column(0)):
        return True
    corner = top_row[0]
    if not corner:
        return True
    # A word in the corner, before a header of numbers.
    return kind_of(corner) != NUMBER and kind_of(top_row[-1]) == NUMBER
