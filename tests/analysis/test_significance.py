"""The tests over instances, against enumeration and against tables of noise."""

from itertools import permutations, product

import numpy as np
import pytest
import scipy.stats

from qap_mpi.analysis.ranking import Scores, ranking
from qap_mpi.analysis.significance import holm, wilcoxon_p


def ranked(gaps):
    gaps = np.array(gaps, float)
    instances, configurations = gaps.shape
    return ranking(Scores(list(map(str, range(instances))), list(map(str, range(configurations))), gaps))


def test_wilcoxon_is_exact_with_ties_and_zeros():
    rng = np.random.default_rng(0)
    for _ in range(40):
        differences = rng.integers(-2, 5, 11).astype(float)
        nonzero = differences[differences != 0]
        ranks = scipy.stats.rankdata(abs(nonzero))
        sums = np.array(list(product((-1, 1), repeat=len(ranks)))) @ ranks
        assert wilcoxon_p(differences) == pytest.approx(np.mean(abs(sums) >= abs(np.sign(nonzero) @ ranks)))


@pytest.mark.parametrize("count", [500, 501])
def test_equal_differences_give_the_sign_test_on_both_sides_of_the_exact_limit(count):
    differences = np.where(np.arange(count) < 228, -1.0, 1.0)
    assert wilcoxon_p(differences) == pytest.approx(scipy.stats.binomtest(228, count).pvalue, rel=0.005)


@pytest.mark.parametrize("tied", [1, 9, 60])
def test_tied_instances_change_no_p_value(tied):
    gaps = [[0, gap, 2 * gap] for gap in (0.1, 0.2, 0.3, 0.4, 0.5)]
    alone = ranked(gaps)
    padded = ranked(gaps + [[0.7, 0.7, 0.7]] * tied)
    assert alone[1]["wilcoxon_p"] == 2 / 2**5
    for key in ("wilcoxon_p", "holm_p", "friedman_p"):
        assert [row[key] for row in padded] == [row[key] for row in alone]


def test_holm_by_hand():
    assert holm(np.array([0.04, 0.01, 0.6, 0.012])) == pytest.approx([0.08, 0.04, 0.6, 0.04])


def test_friedman_is_not_too_bold_on_few_instances_with_ties():
    rows = [(0, 1, 1)] * 3
    assert scipy.stats.friedmanchisquare(*np.transpose(rows)).pvalue < 0.05
    tables = list(product(*(permutations(row) for row in rows)))
    exact = np.mean([len(set(table)) == 1 for table in tables])
    assert ranked(rows)[0]["friedman_p"] == pytest.approx(exact, abs=0.01)


def noise(rng, instances, configurations, kind):
    """Gaps of configurations that are all alike, on instances that are not."""
    shape = (instances, configurations)
    if kind == "continuous":
        return rng.exponential(size=shape) * rng.exponential(size=(instances, 1))
    if kind == "few values":
        return rng.integers(3, size=shape) / 10
    return rng.exponential(size=shape).round(1) * (rng.random(shape) < 0.3)  # mostly at the optimum


def share_with_a_significant_row(tables):
    return np.mean([min(row["holm_p"] for row in ranked(gaps)[1:]) < 0.05 for gaps in tables])


@pytest.fixture
def without_friedman(monkeypatch):
    """Leave out Friedman's test, whose shuffles would take nearly all of a simulation's time."""
    monkeypatch.setattr("qap_mpi.analysis.ranking._friedman_p", lambda ranks: None)


@pytest.mark.parametrize("kind", ["continuous", "few values", "mostly zero"])
def test_at_most_one_table_of_noise_in_twenty_has_a_significant_row(kind, without_friedman):
    rng = np.random.default_rng(0)
    shapes = [(10, 2), (12, 3), (21, 4), (40, 5), (21, 8)]
    rates = [share_with_a_significant_row(noise(rng, *shape, kind) for _ in range(300)) for shape in shapes]
    assert np.mean(rates) <= 0.05
    assert max(rates) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / 300)  # two standard errors of one rate


def test_a_real_difference_is_still_found(without_friedman):
    rng = np.random.default_rng(0)
    one_is_better = np.array([0, 1.5, 1.5, 1.5])
    assert share_with_a_significant_row(rng.normal(size=(21, 4)) + one_is_better for _ in range(100)) > 0.95
