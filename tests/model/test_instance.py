"""What may be set on an instance, and how its arguments are taken."""

import numpy as np
import pytest

import qap_mpi
from qap_mpi import Instance

FLOWS = [[0, 5, 1], [0, 0, 2], [0, 0, 0]]


def test_the_name_and_the_reference_costs_may_be_set():
    instance = Instance(FLOWS, "line:3")
    instance.name = "office"
    instance.best_known = 9
    instance.lower_bound = 8
    solved = qap_mpi.solve(instance).instance
    assert (solved.name, solved.best_known, solved.lower_bound) == ("office", 9, 8)


@pytest.mark.parametrize("attribute", ["flows", "distances", "maximize", "fixed", "rules"])
def test_the_problem_cannot_be_changed_past_its_checks(attribute):
    instance = Instance(FLOWS, "line:3")
    with pytest.raises(AttributeError, match=attribute):
        setattr(instance, attribute, None)


def test_terms_may_come_from_a_generator():
    terms = ((FLOWS, "line:3", weight) for weight in (2, 3))
    instance = Instance(FLOWS, "line:3", terms=terms)
    assert instance.cost([0, 1, 2]) == 9 * (1 + 2 + 3)


def test_listed_rules_add_to_the_pairs_that_a_linear_term_forbids():
    linear = np.zeros((3, 3))
    linear[0, 0] = np.inf
    instance = qap_mpi.load(
        flow=np.array(FLOWS), topology="line:3", linear=linear, forbid="2=3", fix="3=1", near="1,2=1", apart="1,3=2"
    )
    assert instance.rules.forbidden.tolist() == [[0, 0], [1, 2]]
    assert qap_mpi.solve(instance).permutation.tolist() == [2, 1, 0]


def test_a_start_enters_the_account_of_the_result_but_not_of_the_instance_given(tmp_path):
    start = tmp_path / "start.csv"
    start.write_text("facility,location\nLab,1\nOffice,2\nStore,3\n")
    instance = Instance(FLOWS, "line:3", facilities=["Lab", "Office", "Store"])
    solved = qap_mpi.solve(instance, start=start).instance
    assert "start" in [table["role"] for table in solved.account["inputs"]]
    assert "start" not in [table["role"] for table in instance.account["inputs"]]
