"""The lifted tree alone, without a search or ranks around it."""

import json
import math
from argparse import Namespace
from pathlib import Path

from qap_mpi import _kernel
from qap_mpi.commands.verify_certificate import verify_certificate
from qap_mpi.results.certificates import write_certificate
from qap_mpi.search.exact.cutoff import Cutoff
from qap_mpi.search.exact.lifted.evaluation import Evaluator
from qap_mpi.search.exact.lifted.form import WholeForm
from qap_mpi.search.exact.lifted.root import Root


def finished(steps):
    """The value of a generator that yields its work."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def split_root(problem, incumbent, path=None, keeps_records=False):
    """Return the evaluator, and the outcome of the root."""
    evaluator = Evaluator(Cutoff(WholeForm(problem), incumbent), path or _kernel.vector_paths()[0], keeps_records)
    root = Root(evaluator, lambda: math.inf, lambda: math.inf, lambda bound, record: None)
    return evaluator, finished(root.evaluate())


def search(problem, incumbent, path=None, keeps_records=False, rng=None):
    """Search the whole tree, and return the form and each node's record by its path.

    With `rng`, a third of the nodes lose their warm starts.
    """
    evaluator, root = split_root(problem, incumbent, path, keeps_records)
    records = {(): root.record}
    stack = list(root.children)
    while stack:
        node = stack.pop()
        if rng is not None and rng.random() < 1 / 3:
            node = node.cold()
        outcome = finished(evaluator.evaluate(node))
        records[node.path] = outcome.record
        stack += outcome.children
    return evaluator.form, records


def verdict(instance, nodes, bound, transposed, capsys):
    """What `verify` says of a certificate with these records."""
    path = Path("c.h5")
    nodes = [(name, record) for name, record in nodes if record is not None]
    write_certificate(path, instance_name="x", bound=int(bound), transposed=transposed, layout=None, nodes=nodes)
    capsys.readouterr()
    verify_certificate(instance, path, Namespace(json=True))
    return json.loads(capsys.readouterr().out)
