"""The opening of a command's output: what was read, in enough words to notice a mistake."""

from collections.abc import Iterator, Mapping
from typing import Any

from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.problem import RULE_NOUNS, Rules
from qap_mpi.text import cost_text, counted, printable


def what_was_read(instance: Instance) -> str:
    """Return a line on the size of the problem and its files, and indented lines on what came of them."""
    account = instance.account
    details = [
        *_lines_on_columns(account["inputs"]),
        _line_on_flows(account["flows"]),
        *_lines_on_rules(instance.rules),
        *(f"left out: {what}" for what in account["left_out"]),
    ]
    lines = [_first_line(instance, account["inputs"]), *(f"  {detail}" for detail in details)]
    return "\n".join(map(printable, lines))


def _first_line(instance: Instance, inputs: list[Mapping[str, Any]]) -> str:
    count = len(instance.flows)
    facilities = "1 facility" if count == 1 else f"{count:,} facilities"
    linear = "no linear term" if instance.linear is None else "a linear term"
    forms = "; ".join(f"{table['source']}: {table['form']}" for table in inputs)
    return f"read {facilities}, {counted(instance.n, 'location')} and {linear} ({forms})"


def _lines_on_columns(inputs: list[Mapping[str, Any]]) -> Iterator[str]:
    for table in inputs:
        if table["columns"]:
            uses = ", ".join(f"{use} = {name}" for use, name in table["columns"].items())
            yield f"{table['role']} columns: {uses}"


def _line_on_flows(flows: Mapping[str, Any]) -> str:
    line = f"{counted(flows['count'], 'flow')}, {cost_text(flows['total'])} in all"
    heaviest = flows["heaviest"]
    if heaviest:
        line += f"; the heaviest is {cost_text(heaviest['flow'])}, from {heaviest['from']} to {heaviest['to']}"
    return line


def _lines_on_rules(rules: Rules) -> Iterator[str]:
    if rules.capacity is not None and rules.sizes is not None:
        line = f"sizes of {rules.sizes.sum():,.12g} in all, in room for {rules.capacity.sum():,.12g}"
        if rules.one_each:
            line += ", one to a location"
        yield line
    elif rules.capacity is not None:
        yield f"room for {rules.capacity.sum():,} facilities, at most {rules.capacity.max():,} at a location"
    for name, rows in rules.given().items():
        if name in RULE_NOUNS:
            yield counted(len(rows), RULE_NOUNS[name])
