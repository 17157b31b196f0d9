"""The paths in an instance's account, as a result file stores them.

Result files are passed round, and an absolute path would tell their readers the names of users and of projects.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any


def without_absolute_paths(account: Mapping[str, Any]) -> dict[str, Any]:
    """Return the account with each file named from the working folder, or by its name alone if it lies elsewhere."""
    sources = [table["source"] for table in account["inputs"]]
    paths = {path for text in [*sources, *account["left_out"], *account["notes"]] for path in _leading_paths(text)}

    def shortened(text: str) -> str:
        # The longest first, since one path may be the beginning of another.
        for path in sorted(paths, key=len, reverse=True):
            text = text.replace(path, _short_name(Path(path)))
        return text

    return {
        **account,
        "inputs": [{**table, "source": shortened(table["source"])} for table in account["inputs"]],
        "left_out": [shortened(text) for text in account["left_out"]],
        "notes": [shortened(text) for text in account["notes"]],
    }


def _leading_paths(text: str) -> Iterator[str]:
    """Yield what may be the path in a text of the form "PATH" or "PATH: more". A folder's name may hold a colon."""
    if os.path.isabs(text):
        parts = text.split(": ")
        yield parts[0]
        beginnings = (": ".join(parts[:count]) for count in range(2, len(parts) + 1))
        yield from filter(os.path.exists, beginnings)


def _short_name(path: Path) -> str:
    folder = Path.cwd()
    # Seen from the root, a relative path would say as much as the absolute one.
    if path.is_relative_to(folder) and folder != folder.parent:
        return str(path.relative_to(folder))
    return path.name
