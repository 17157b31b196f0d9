"""The report as one HTML page that needs no other file."""

import base64
import html
from collections.abc import Sequence
from contextlib import suppress

from qap_mpi.analysis.formats import as_html_table
from qap_mpi.analysis.groups import Group, by_instance
from qap_mpi.analysis.report import Table
from qap_mpi.plots import KINDS, figure_bytes
from qap_mpi.plots.style import MOST_INSTANCES, NothingToPlot

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 1250px; margin: 2em auto;
       padding: 0 1em }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .3em .6em; text-align: right; border-bottom: 1px solid #ddd }
th { border-bottom: 2px solid #555; vertical-align: bottom }
td { white-space: nowrap }
.text { text-align: left }
img { max-width: 100% }
"""
_TITLES = {"gaps": "Gaps", "ttt": "Time to target", "convergence": "Convergence", "speedup": "Speed-up"}


def as_page(groups: Sequence[Group], tables: Sequence[Table], notes: Sequence[str]) -> str:
    parts = [as_html_table(table) for table in tables if table.rows]
    if notes:
        parts.append("<h2>Notes</h2>\n<ul>" + "".join(f"<li>{html.escape(note)}</li>" for note in notes) + "</ul>")
    instances = list(by_instance(groups).values())
    first = f"<p>The first {MOST_INSTANCES} of {len(instances)} instances.</p>" * (len(instances) > MOST_INSTANCES)
    layouts = "".join(_image("layout", same) for same in instances[:MOST_INSTANCES])
    plots = [f"<h2>Best layout</h2>{first}\n{layouts}"]
    for kind, title in _TITLES.items():
        shown = groups if kind == "gaps" else [group for same in instances[:MOST_INSTANCES] for group in same]
        with suppress(NothingToPlot):
            plots.append(f"<h2>{title}</h2>{first * (kind != 'gaps')}\n{_image(kind, shown)}")
    # One layout is the answer; many are an appendix.
    parts += plots if len(instances) == 1 else [*plots[1:], plots[0]]
    head = '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width">\n<title>qap_mpi report</title>'
    body = "\n".join(["<h1>qap_mpi report</h1>", *parts])
    return f'<!doctype html>\n<html lang="en">\n{head}\n<style>{_STYLE}</style>\n{body}\n</html>\n'


def _image(kind: str, groups: Sequence[Group]) -> str:
    image = base64.b64encode(figure_bytes(KINDS[kind](groups), "svg")).decode()
    return f'<img alt="{_TITLES.get(kind, "Layout")}" src="data:image/svg+xml;base64,{image}">'
