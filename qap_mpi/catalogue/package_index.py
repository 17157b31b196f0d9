"""Downloads one wheel from the user's package index, with pip or uv.

The installer is asked because it knows the site's index, proxy, certificates and time limits.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

# Both lists end with the option that takes the folder. Only with -vv does pip tell of an index that it cannot reach.
_PIP_OPTIONS = ["download", "-vv", "--ignore-requires-python", "--no-input", "--disable-pip-version-check", "--dest"]
# uv cannot download without unpacking, nor disregard the Python that a wheel asks for.
_UV_OPTIONS = ["--python-version", "3.12", "--no-progress", "--target"]

# With the installers' own numbers of retries, a compute node behind a firewall would wait minutes for its refusal.
_DEFAULT_RETRIES = "1"
_LONGEST_CAUSE = 400  # characters


class Installer(NamedTuple):
    """An installer's name, and its command up to the folder into which it downloads."""

    name: str
    command: list[str]


def installers() -> list[Installer]:
    """Return the installers at hand. The first is the likeliest to know the user's index."""
    found = []
    uv = _uv()
    if uv is not None:
        found.append(Installer("uv", [uv, "pip", "install", "--python", sys.executable, *_UV_OPTIONS]))
    pip = _pip()
    if pip is not None:
        found.append(Installer("pip", [*pip, *_PIP_OPTIONS]))

    uv_has_index = any(re.match(r"UV_.*INDEX", name) for name in os.environ)
    if "PIP_INDEX_URL" in os.environ and not uv_has_index:
        found.reverse()
    return found


def download(installer: Installer, requirement: str, sha256: str, folder: Path) -> None:
    """Leave the wheel, or its files, in the folder. The installer checks the digest; an OSError says why it failed."""
    requirements = folder / "requirements.txt"
    requirements.write_text(f"{requirement} --hash=sha256:{sha256}\n")
    only_this_wheel = ["--no-deps", "--only-binary", ":all:", "--require-hashes", "-r", str(requirements)]
    done = subprocess.run(
        [*installer.command, str(folder), *only_this_wheel],
        env=_environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode != 0:
        raise OSError(_cause(done.stdout, done.stderr) or f"exit status {done.returncode}")


def _uv() -> str | None:
    """Return the path of uv, if it made this environment or if there is no pip here."""
    marker = Path(sys.prefix, "pyvenv.cfg")
    made_by_uv = marker.exists() and b"\nuv =" in marker.read_bytes()
    if find_spec("pip") and not made_by_uv:
        return None
    return os.environ.get("UV") or shutil.which("uv")


def _pip() -> list[str] | None:
    """Return the command for this Python's pip; or else for the one that it carries for ensurepip; or else for any."""
    if find_spec("pip"):
        return [sys.executable, "-m", "pip"]

    standard_folder = Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled")
    bundled_folder = Path(sysconfig.get_config_var("WHEEL_PKG_DIR") or standard_folder)
    wheel = max(bundled_folder.glob("pip-*.whl"), default=None)
    if wheel is not None:
        return [sys.executable, str(wheel / "pip")]

    other = shutil.which("pip") or shutil.which("pip3")
    if other is None:
        return None
    return [other]


def _environment() -> dict[str, str]:
    """Return the user's environment, with our defaults where it has none."""
    environment = dict(os.environ)
    environment.setdefault("PIP_RETRIES", _DEFAULT_RETRIES)
    environment.setdefault("UV_HTTP_RETRIES", _DEFAULT_RETRIES)
    index_of_uv = environment.get("UV_DEFAULT_INDEX") or environment.get("UV_INDEX_URL")
    if index_of_uv:
        environment.setdefault("PIP_INDEX_URL", index_of_uv)
    environment["PIP_REQUIRE_VIRTUALENV"] = "0"  # that setting guards against installing, and nothing is installed
    return environment


def _cause(output: str, errors: str) -> str:
    """Return, on one line, the part of an installer's output that says why it failed."""
    unreachable = re.findall(r"^Could not fetch URL .*", output + errors, re.M)
    complaints = re.findall(r"^ERROR: (.*)", errors, re.M)
    if unreachable:
        cause = unreachable[-1]
    elif complaints and complaints[0] != "Exception:":
        cause = complaints[0]
    elif "Traceback (most recent call last)" in errors:
        # pip lets some failures through, such as a file that does not arrive in time.
        cause = errors.strip().splitlines()[-1]
    else:
        cause = errors
    without_addresses = re.sub(r"<[\w.]+ object at \w+>:? ?", "", cause)
    without_drawing = re.sub(r"[×╰─▶├│]", "", without_addresses)
    return " ".join(without_drawing.split())[:_LONGEST_CAUSE]
