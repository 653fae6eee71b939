"""Run cwtkit from a clone, on a machine that has only Python.

    python run.py demo          or any other cwtkit command
    python run.py test          the tests; further arguments go to pytest

The first call makes a virtual environment in .venv and installs cwtkit into it.
"""

import contextlib
import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def step(failure: str, *command: object) -> None:
    if subprocess.run([str(word) for word in command], stdout=sys.stderr).returncode:
        sys.exit(failure)


def set_up(extras: str) -> None:
    """Install, unless this pyproject.toml is already installed from this folder."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed{extras}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing cwtkit in {VENV}. This takes a minute or two, once.", file=sys.stderr)
    no_venv = "Could not make a virtual environment. On Debian or Ubuntu, install python3-venv."
    step(no_venv, sys.executable, "-m", "venv", VENV)
    no_install = "The install failed; pip's message is above. Check the network, and try again."
    step(no_install, PYTHON, "-m", "pip", "install", "-q", "--no-compile", "-e", f"{ROOT}{extras}")
    stamp.write_text(wanted)


def wait_for(*command: object, cwd: "Path | None" = None) -> int:
    """The command's exit status. `subprocess.run` would kill it at Ctrl-C, as it tidies up."""
    process = subprocess.Popen([str(word) for word in command], cwd=cwd)
    while True:
        with contextlib.suppress(KeyboardInterrupt):  # the command gets the same Ctrl-C
            return process.wait()


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this is the file that an old Python meets)
        sys.exit("cwtkit needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        set_up("[test]")
        pytest = [PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses", "4"]
        return wait_for(*pytest, *arguments[1:], cwd=ROOT)
    set_up("")
    return wait_for(PYTHON, "-m", "cwtkit", *arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
