"""The bound of a tree that has not computed one."""

import math

import numpy as np

from qap_mpi import Instance, _kernel
from qap_mpi.model.labelled import generators
from qap_mpi.search.exact.form import Form
from qap_mpi.search.presolve.reductions import minimised


def test_a_root_bound_is_absent_until_it_is_computed():
    made = generators.uniform(6)
    form = Form(minimised(Instance(made.A, made.B, maximize=True)).problem)
    tree = _kernel.Tree(form, "RLT", _kernel.Monitor(1), "scalar")
    assert tree.root_bound == -math.inf

    tree.begin(form.allowed, form.floor, 1, 1)
    assert form.floor < tree.root_bound < 0

    with_a_single_child = form.allowed.copy()
    with_a_single_child[0] = np.arange(6) == 0
    tree.begin(with_a_single_child, form.floor, 1, 1)
    assert tree.root_bound == -math.inf
