"""What real programs write is read as that problem or refused, and never as another."""

import re
from pathlib import Path

import pytest
from writers import draw, flows_of, saved

from qap_mpi import InputError, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS_IN_A_TEST = 60
# These state their own length, or close what they open.
SHOWS_A_CUT = ("f.xlsx", "f.json", "f.npz", "f.mat")


def read(source, options):
    try:
        return load(flow=source, topology="line:30", **options)
    except InputError as error:
        assert str(error).startswith(source if isinstance(source, str) else "flow")
        return None


@pytest.mark.parametrize("batch", range(6))
def test_a_written_problem_is_read_back_or_refused(batch):
    refused = 0
    for seed in range(batch * SEEDS_IN_A_TEST, (batch + 1) * SEEDS_IN_A_TEST):
        source, options = saved(drawn := draw(seed))
        # Totals that are called IN and OUT need the option.
        if (instance := read(source, options | {"totals": "skip"} if seed % 4 > 1 else options)) is None:
            refused += 1
            assert seed % 4 < 2, f"seed {seed} has plain labels"
        else:
            assert flows_of(instance) == drawn.flows, f"seed {seed}"
            assert len(instance.A) == len({label for pair in drawn.flows for label in pair}), f"seed {seed}"
    assert refused < SEEDS_IN_A_TEST / 4


def is_what_is_left(flows, drawn, may_differ):
    return sum(drawn.flows.get(pair) != value for pair, value in flows.items()) <= may_differ


@pytest.mark.parametrize("batch", range(4))
def test_a_truncated_file_is_refused_or_read_as_far_as_it_goes(batch):
    for seed in range(batch * SEEDS_IN_A_TEST, (batch + 1) * SEEDS_IN_A_TEST):
        source, options = saved(drawn := draw(seed))
        if not isinstance(source, str):
            continue
        data = Path(source).read_bytes()
        kept = data[: drawn.rng.integers(len(data) // 3, len(data) - 1)]
        Path(source).write_bytes(kept)
        if (instance := read(source, options)) is not None:
            assert source not in SHOWS_A_CUT and not re.match(rb"<|graph|\{", data), f"seed {seed}"
            # The cut may have shortened the last number or name.
            assert is_what_is_left(flows_of(instance), drawn, not kept.endswith(b"\n")), f"seed {seed}"


@pytest.mark.parametrize("batch", range(4))
def test_a_spoilt_number_is_refused(batch):
    tried = 0
    for seed in range(batch * SEEDS_IN_A_TEST, (batch + 1) * SEEDS_IN_A_TEST):
        source, options = saved(drawn := draw(seed))
        if not isinstance(source, str) or source in ("f.xlsx", "f.npz", "f.mat"):
            continue
        text, value = Path(source).read_text(), max(drawn.flows.values())
        places = list(re.finditer(rf"(?<![\w.-]){value:g}(?:[.,]0(?![\d.]))?(?![\w.-])", text))
        if len(places) == 1:
            tried += 1
            spoilt = places[0][0][:1] + drawn.rng.choice(["O", "l", "..", "x7", "-"]) + places[0][0][1:]
            Path(source).write_text(text[: places[0].start()] + spoilt + text[places[0].end() :])
            assert read(source, options) is None, f"seed {seed}"
    assert tried > 5
