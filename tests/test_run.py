"""run.py, with a stand-in for cwtkit and nothing installed."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

LAUNCH = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
sys.path.append({str(Path(__file__).parents[1])!r})
import run
run.PYTHON, run.set_up = sys.executable, lambda extras: None
sys.exit(run.main(["annual"]))
"""
SLOW_TO_STOP = """
import sys, time
try:
    print("started", flush=True)
    time.sleep(60)
except KeyboardInterrupt:
    time.sleep(1)
    print("tidied up")
    sys.exit(130)
"""


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
def test_after_ctrl_c_the_command_has_time_to_tidy_up(tmp_path):
    (tmp_path / "cwtkit.py").write_text(SLOW_TO_STOP)
    command = [sys.executable, "-c", LAUNCH]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        assert process.stdout.readline() == "started\n"
        os.killpg(process.pid, signal.SIGINT)
        assert process.stdout.read() == "tidied up\n"
    assert process.returncode == 130
