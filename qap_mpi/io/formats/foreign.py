"""The signatures of formats that are not read, so that none of them is misread or called damaged."""

import re

from qap_mpi.errors import InputError

_AS_TABLE = "; save it as .xlsx or CSV"
_AS_GRAPH = "; save it as an edge list, GraphML or GML"
_AS_MATRICES = "; give the flows and the distances themselves"

# What may stand before a signature: any comments, or a few lines of anything.
_COMMENTS = r"\s*(?:(?:[#%]|//).*\n\s*)*"
_LINES = r"(?:.*\n){0,40}?[ \t]*"

# For the pattern that a file begins with: what it is, and what to do about it.
_SIGNATURES = {
    r"\xd0\xcf\x11\xe0": "an Excel 97 workbook, or one with a password" + _AS_TABLE,
    r"PK(?s:.{28})mimetype": "an OpenDocument spreadsheet" + _AS_TABLE,
    r"PAR1(?s:.{0,96})\0|ARROW1\0": "a Parquet or Arrow table; save it as CSV, or pass it as a DataFrame",
    r"\x89HDF": "an HDF5 file; save the matrix as .npy or CSV",
    r"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "packed with bzip2, xz or zstd; unpack it, or use gzip",
    r"\x80[\x02-\x05]": "a Python pickle; load it yourself, and pass the object",
    r"RD[AX]\d\n|X\n\0\0\0": "data of R" + _AS_TABLE,
    r"%PDF": "a PDF document",
    _COMMENTS + r"LEDA\.GRAPH": "a graph in LEDA's format" + _AS_GRAPH,
    _COMMENTS + r"(?i:\*(?:vertices|network)\b)": "a graph in Pajek's format" + _AS_GRAPH,
    _COMMENTS + r"(?:strict\s+)?(?:di)?graph\b[^\n,;{]*(?:\n\s*)?\{": "a graph in Graphviz's DOT language" + _AS_GRAPH,
    r"\s*(?i:dl)[\s,]+(?i:n[rm]?) ?=": "a network in UCINET's DL format" + _AS_GRAPH,
    r">>(?:di)?graph6<<|>>sparse6<<": "a graph in nauty's graph6 format" + _AS_GRAPH,
    r"(?:#.*\n# GMT |#[^\n]{0,80}write_(?:multiline_)?adjlist)": "an adjacency list of networkx" + _AS_GRAPH,
    r"(?:.*\n){2}[RCPrcp][SUHZRsuhzr][AEae] {5}": "a matrix in the Harwell-Boeing format; save it as Matrix Market",
    r"\s*<[?!g](?s:.*?)(?<=<g)exf\b": "a graph in the GEXF format" + _AS_GRAPH,
    r"\s*<(?s:.*?)(?:hwloc2?\.dtd|(?<=<)topology\b)": "a machine in hwloc's XML; give it with --topology",
    r"\s*(?:tleaf|cmpltw?|mesh[23X]D|torus[23X]D|hcub)\s+\d+[\s\d]*$": "a target of Scotch; give it with --topology",
    _COMMENTS + "SwitchName=": "SLURM's topology.conf; give the machine with --topology",
    r"\s*<(?:\?xml|!DOCTYPE|html|table)\b(?!(?s:.*?)[<:]graphml\b)": "XML or HTML other than GraphML",
    r"\s*<NUMBER OF (?:ZONES|NODES)>": "a network or its trips in the TNTP format" + _AS_GRAPH,
    # One full matrix is a table with comments.
    r"(?:#.*\n)?# name: .*\n# type: (?:sparse|(?s:.*?)\n# name: )": "in Octave's text format; save it with -v7",
    r"[^,\n]*\n\s*[LDCQ][CBMIG][NBLDCQ]\b.*\n\s*(?i:m(?:in|ax)imize)": "a quadratic program of QPLIB" + _AS_MATRICES,
    r"(?:\s*\\.*\n)*\s*(?i:m(?:in|ax)imi[sz]e)\s+\w*:": "a program in the LP format" + _AS_MATRICES,
    r"(?:\*.*\n)*NAME\b.*\n(?:ROWS|OBJSENSE)\b": "a program in the MPS format" + _AS_MATRICES,
    _LINES + r"param[ \t]+\w+[^\n=]{0,200}:=": "data for AMPL or GLPK" + _AS_MATRICES,
    _LINES + r"\w+[ \t]*=\s*(?:\[\||array2d\()": "data for MiniZinc" + _AS_MATRICES,
    _COMMENTS + r"OPENQASM\b": "a circuit in OpenQASM; list its two-qubit gates as an edge list",
}


def refuse_foreign(head: bytes, source: object) -> None:
    """Refuse a file that begins as one of these formats does."""
    # In Latin-1 each byte is one character, so that one pattern serves for text and for binary data.
    text = head.removeprefix(b"\xef\xbb\xbf").decode("latin-1").replace("\r\n", "\n")
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, text):
            raise InputError(f"{source}: cannot be read, since it is {kind}")
