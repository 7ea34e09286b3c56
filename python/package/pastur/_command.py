"""Runs the command in a process of its own, since it owns its signals and its output."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

# The seconds after which a fit shows its progress, and those between two reports.
PATIENCE, PAUSE = 1.0, 0.25


def flags(options: dict[str, Any]) -> list[str]:
    found = []
    for key, given in options.items():
        flag = "--" + {"lam": "lambda"}.get(key, key).replace("_", "-")
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                found.append(flag if value is True else f"{flag}={value}")
    return found


def is_watched() -> bool:
    """Whether standard error is a notebook's or a terminal's."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def show_progress(process: subprocess.Popen[bytes], errors: Path) -> None:
    """Keeps its last report on one line of standard error until it ends, and then clears that."""
    start, width = time.monotonic(), 0
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                process.wait(PAUSE if width else PATIENCE)
                return
            # The last line may not be whole yet.
            lines = errors.read_text("utf-8", "replace").split("\n")[:-1]
            reports = [line.removeprefix("progress: ") for line in lines if line.startswith("progress: ")]
            line = f"pastur, {time.monotonic() - start:.0f} s: {reports[-1] if reports else 'starting'}"
            width = max(width, len(line))
            print("\r" + line.ljust(width), end="", file=sys.stderr, flush=True)
    finally:
        if width:
            print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)


def run(folder: str, arguments: list[str], shows_progress: bool = False) -> subprocess.CompletedProcess[str]:
    line = [sys.executable, "-m", "pastur", *arguments, *flags({"progress": shows_progress})]
    output, errors = Path(folder, "output"), Path(folder, "errors")
    with output.open("wb") as out, errors.open("wb") as err:
        process = subprocess.Popen(line, cwd=folder, stdout=out, stderr=err)
    with process:
        try:
            if shows_progress:
                show_progress(process, errors)
            status = process.wait()
        finally:
            process.kill()
    return subprocess.CompletedProcess(line, status, output.read_text("utf-8"), errors.read_text("utf-8"))
