"""The commit that this copy is of. setup.py reads this file too, so it imports nothing of the package."""

from pathlib import Path

RECORD = Path(__file__).parent / "_kernel" / "commit.txt"
_DIGITS = 10


def commit() -> str | None:
    """Return the commit of the checkout, or else the one that the build recorded."""
    try:
        checked_out = _head_of(Path(__file__).parent.parent / ".git")
    except OSError:
        checked_out = None
    if checked_out:
        return checked_out[:_DIGITS]
    if RECORD.exists():
        return RECORD.read_text()
    return None


def _head_of(git: Path) -> str | None:
    """Return the commit that HEAD names. Git itself is not run, since a rank must not fork."""
    head = (git / "HEAD").read_text().strip().removeprefix("ref: ")
    if not head.startswith("refs/"):
        return head
    if (git / head).exists():
        return (git / head).read_text().strip()
    for line in (git / "packed-refs").read_text().splitlines():
        digest, _, name = line.partition(" ")
        if name == head:
            return digest
    return None
