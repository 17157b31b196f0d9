"""Plain text for terminals and logs."""

from collections.abc import Mapping, Sequence

_PLAIN_CHARACTERS = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x3000: " ", 0xFEFF: None, 0x200B: None}


def printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def could_be_a_formula(text: str) -> bool:
    return printable(text).lstrip().startswith(("=", "+", "-", "@"))


def in_plain_characters(text: str) -> str:
    """Return the text without the special spaces of typesetting."""
    return text if text.isascii() else text.translate(_PLAIN_CHARACTERS)


def cost_text(cost: float) -> str:
    return f"{cost:.12g}" if isinstance(cost, float) else str(cost)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(word: str) -> str:
    return word if len(word) <= 30 else word[:27] + "..."


def some(words: Sequence[str], most: int = 4) -> str:
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.3g} s" if seconds >= 0.001 else f"{seconds * 1000:.2f} ms"
    if seconds > 3e6:
        return f"{seconds / 86400:.0f} days" if seconds < 1e8 else f"{seconds / 3.156e7:.2g} years"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def aligned(rows: Sequence[Sequence[object]], left: int = 1) -> str:
    """Columns of text; the first `left` are aligned left and the others right."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = [str.ljust] * left + [str.rjust] * len(widths)
    return "\n".join("  ".join(sides[i](cell, widths[i]) for i, cell in enumerate(row)).rstrip() for row in cells)


def facts(lines: Mapping[str, object]) -> str:
    return aligned([(name, value) for name, value in lines.items() if value is not None], left=2)
