from typing import final

STREAM_SPACING: int

def schrage_jump(state: int, steps: int) -> int: ...

@final
class Stream:
    """The random numbers of one rank in one trial."""

    state: int
    def __init__(self, seed: int, trial: int = 0, rank: int = 0, ranks: int = 1) -> None: ...
    def seed(self) -> int: ...
    def draw(self) -> int: ...
