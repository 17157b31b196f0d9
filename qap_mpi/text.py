"""Plain text for terminals and logs."""

from collections.abc import Mapping, Sequence

# The no-break, narrow, thin and ideographic spaces; and the two without width.
_PLAIN_CHARACTERS = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x3000: " ", 0xFEFF: None, 0x200B: None}
_LONGEST_WORD = 30

_MINUTE = 60
_HOUR = 3600
_DAY = 86400
_YEAR = 3.156e7


def printable(text: str) -> str:
    """Return the text with spaces for its control characters. Names come from files, and must not steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def could_be_a_formula(text: str) -> bool:
    """Return whether a spreadsheet might evaluate a cell with this text."""
    return printable(text).lstrip().startswith(("=", "+", "-", "@"))


def in_plain_characters(text: str) -> str:
    """Return the text without the special spaces of typesetting."""
    if text.isascii():
        return text
    return text.translate(_PLAIN_CHARACTERS)


def cost_text(cost: float) -> str:
    """Return a whole cost in full, and a real one without the digits that are only rounding."""
    if isinstance(cost, float):
        return f"{cost:.12g}"
    return str(cost)


def counted(count: int, noun: str) -> str:
    """Return words such as "1 rank" or "1,024 ranks"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def shortened(word: str) -> str:
    """Return the word, or its beginning if it would swamp a message."""
    if len(word) <= _LONGEST_WORD:
        return word
    return word[: _LONGEST_WORD - len("...")] + "..."


def some(words: Sequence[str], most: int = 4) -> str:
    """Return words such as "a, b, c, d and 7 more"."""
    text = ", ".join(words[:most])
    if len(words) > most:
        text += f" and {len(words) - most:,} more"
    return text


def duration(seconds: float) -> str:
    """Return a time in the unit that gives it about three digits."""
    if seconds < 0.001:
        return f"{seconds * 1000:.2f} ms"
    if seconds < 100:
        return f"{seconds:.3g} s"
    if seconds < 100 * _MINUTE:
        return f"{seconds / _MINUTE:.1f} min"
    if seconds <= 3e6:
        return f"{seconds / _HOUR:.1f} h"
    if seconds < 1e8:
        return f"{seconds / _DAY:.0f} days"
    return f"{seconds / _YEAR:.2g} years"


def size_text(size: float) -> str:
    """Return a number of bytes in the unit that gives it at most three digits."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def aligned(rows: Sequence[Sequence[object]], left: int = 1) -> str:
    """Return the rows as lines of a table. The first `left` columns are aligned left, and the others right."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = [cell.ljust(width) for cell, width in zip(row[:left], widths, strict=False)]
        padded += [cell.rjust(width) for cell, width in zip(row[left:], widths[left:], strict=True)]
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def facts(lines: Mapping[str, object]) -> str:
    """Return a line for each heading and its value, without those whose value is None."""
    return aligned([(name, value) for name, value in lines.items() if value is not None], left=2)
