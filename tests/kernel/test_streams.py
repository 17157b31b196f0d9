"""The kernel's streams of random numbers, against published values."""

from qap_mpi import _kernel


def test_schrage_values():
    stream = _kernel.Stream(1)
    draws = [stream.draw() for _ in range(10_000)]
    assert draws[999] == 522329230
    assert draws[9999] == 1043618065

    stream = _kernel.Stream(270001)
    assert [stream.draw() for _ in range(3)] == [242939513, 717982044, 413601015]


def test_a_jump_lands_where_that_many_draws_do():
    assert _kernel.schrage_jump(1, 1000) == 522329230
    assert _kernel.schrage_jump(1, 10_000) == 1043618065


def test_streams_start_a_jump_apart():
    seed = 5
    ranks = 64
    starts = []
    for trial in range(64):
        for rank in range(ranks):
            starts.append(_kernel.Stream(seed, trial, rank, ranks).state)
    assert starts[0] == seed
    assert starts[1] == _kernel.schrage_jump(seed, _kernel.STREAM_SPACING)
    assert len(set(starts)) == len(starts)
