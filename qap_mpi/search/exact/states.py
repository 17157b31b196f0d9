"""The parts of a proof's state, which a checkpoint holds under one set of names."""

from collections.abc import Mapping
from typing import Any


def with_prefix(prefix: str, state: Mapping[str, Any]) -> dict[str, Any]:
    """Return a part's state under names that tell it from the other parts of a checkpoint."""
    return {f"{prefix}_{name}": value for name, value in state.items()}


def under_prefix(prefix: str, state: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of a checkpoint that `with_prefix` named."""
    start = f"{prefix}_"
    return {name.removeprefix(start): value for name, value in state.items() if name.startswith(start)}
