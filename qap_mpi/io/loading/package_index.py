"""One wheel's files from the package index that the user has configured, by whichever installer is at hand."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

_SECONDS = 60
_PIP_OPTIONS = "download -vv --ignore-requires-python --no-input --disable-pip-version-check --retries 0 --dest"
# uv cannot download without unpacking, nor disregard the Python that a wheel asks for.
_UV_OPTIONS = "--python-version 3.12 --no-progress --target"


def installers() -> Iterator[tuple[str, list[str]]]:
    """The name and the command of each, which ends with the option for a folder."""
    made_by_uv = (marker := Path(sys.prefix, "pyvenv.cfg")).exists() and b"\nuv =" in marker.read_bytes()
    uv = (os.environ.get("UV") or shutil.which("uv")) if made_by_uv or not find_spec("pip") else None
    only_pip_has_index = "PIP_INDEX_URL" in os.environ and not any(re.match(r"UV_.*INDEX", name) for name in os.environ)
    found = {
        "uv": uv and [uv, "pip", "install", "--python", sys.executable, *_UV_OPTIONS.split()],
        "pip": (pip := _pip()) and [*pip, *_PIP_OPTIONS.split()],
    }
    for name in sorted(found, reverse=not only_pip_has_index):
        if command := found[name]:
            yield name, list(command)


def _pip() -> list[str] | None:
    """This Python's; or else the one that it carries for ensurepip, which is told of uv's index; or else any."""
    if find_spec("pip"):
        return [sys.executable, "-m", "pip"]
    bundled = sysconfig.get_config_var("WHEEL_PKG_DIR") or Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled")
    if wheel := max(Path(bundled).glob("pip-*.whl"), default=None):
        return [sys.executable, str(wheel / "pip")]
    other = shutil.which("pip") or shutil.which("pip3")
    return [other] if other else None


def download(command: list[str], requirement: str, sha256: str, folder: Path, silence: int) -> None:
    """Leaves the wheel or its files in the folder. The installer checks the digest; an OSError says why it failed."""
    wanted = folder / "requirements.txt"
    wanted.write_text(f"{requirement} --hash=sha256:{sha256}\n")
    settings = {"PIP_REQUIRE_VIRTUALENV": "0", "PIP_TIMEOUT": str(silence), "PIP_DEFAULT_TIMEOUT": str(silence)}
    index = os.environ.get("UV_DEFAULT_INDEX") or os.environ.get("UV_INDEX_URL")
    defaults = {"UV_HTTP_TIMEOUT": str(silence), "UV_HTTP_RETRIES": "0"} | ({"PIP_INDEX_URL": index} if index else {})
    try:
        done = subprocess.run(
            [*command, str(folder), "--no-deps", "--only-binary", ":all:", "--require-hashes", "-r", str(wanted)],
            env=defaults | dict(os.environ) | settings, stdin=subprocess.DEVNULL, capture_output=True, text=True,
            errors="replace", timeout=_SECONDS,
        )  # fmt: skip
    except subprocess.TimeoutExpired:
        raise OSError(f"no answer within {_SECONDS} s") from None
    if done.returncode:
        raise OSError(_cause(done.stdout + done.stderr, done.stderr) or f"exit status {done.returncode}")


def _cause(output: str, errors: str) -> str:
    """pip tells of an index that it cannot reach only among its debugging lines."""
    unreachable = re.findall(r"^Could not fetch URL .*", output, re.M)
    complaints = re.findall(r"^ERROR: (.*)", errors, re.M)
    text = unreachable[-1] if unreachable else complaints[0] if complaints else errors
    return " ".join(re.sub(r"<[\w.]+ object at \w+>:? ?|[×╰─▶├│]", "", text).split())[:400]
