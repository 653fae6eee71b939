"""Vega-Lite to SVG, in processes beside this one.

vl-convert takes most of a second to start and holds Python's lock as it works, so a thread would
gain nothing. In processes of its own it starts while the files load, draws while the rest of the
report is made, and cannot take the report down with it.
"""

import atexit
import json
import os
import subprocess
import sys
from concurrent.futures import Future
from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from queue import Empty, SimpleQueue
from textwrap import shorten
from threading import Thread

from cwtkit.reporting import converter_process
from cwtkit.store.queries import built_in

RULER = "CwtRuler"
"""The font in templates/fonts/, which has Arial's widths and is quicker to measure."""
NO_CONVERTER = (
    "This report has no charts, because vl-convert-python, which draws them, is not installed or "
    "does not run on this computer. It has no build for Windows on Arm: there, install cwtkit in "
    "a Python for x64. The tables and maps are complete."
)

Answer = dict[str, str]
Orders = SimpleQueue[tuple[str, Future[Answer]]]

_processes: list["subprocess.Popen[bytes]"] = []


class ChartError(Exception):
    """A chart that cannot be drawn."""


class NoConverter(ChartError):
    """No chart can be drawn here, which a report says once."""

    def __init__(self) -> None:
        super().__init__(NO_CONVERTER)


@cache
def warm_up() -> Orders:
    """Start the converters, once, and return their queue. They end with this process."""
    orders = Orders()
    for _ in range(2 if (os.cpu_count() or 1) > 2 else 1):
        Thread(target=_serve, args=[orders], daemon=True).start()
    return orders


@lru_cache(maxsize=512)
def order(spec: str) -> Future[Answer]:
    """Have a spec drawn, which is one line of ASCII JSON. `svg` collects the drawing."""
    answer = Future[Answer]()
    if find_spec("vl_convert"):
        warm_up().put((spec, answer))
    else:
        answer.set_result({"missing": "vl_convert"})
    return answer


def svg(ordered: Future[Answer]) -> str:
    answer = ordered.result()
    if "missing" in answer:
        raise NoConverter
    if "error" in answer:
        raise ChartError(shorten(" ".join(answer["error"].splitlines()[:2]), 200))
    return answer["svg"]


def png(svg: bytes, scale: float) -> bytes:
    try:
        import vl_convert
    except ImportError as error:
        raise NoConverter from error
    return vl_convert.svg_to_png(svg.decode(), scale=scale)


def _serve(orders: Orders) -> None:
    process = _started()
    while True:
        spec, answer = orders.get()
        if process and process.poll() is not None:
            process = _started()
        try:
            answer.set_result(_ask(process, spec) if process else converter_process.convert(spec))
        except BaseException:  # A panic in Rust is no Exception, and the report is waiting.
            order.cache_clear()
            if process:
                _stop(process)
            answer.set_result({"error": "the converter stopped while drawing it"})


def _started() -> "subprocess.Popen[bytes] | None":
    """None where no process can be had. Charts are then drawn in this one."""
    # Within another program, such as QGIS, `executable` is that program.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    script, fonts = converter_process.__file__, built_in("templates") / "fonts"
    paths = os.pathsep.join(str(Path(path).resolve()) for path in sys.path if path)
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", script, str(fonts)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": paths},
            cwd=fonts,  # Windows cannot delete a folder that a process is in.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None
    _processes.append(process)
    return process


def _ask(process: "subprocess.Popen[bytes]", spec: str) -> Answer:
    assert process.stdin
    process.stdin.write(spec.encode() + b"\n")
    process.stdin.flush()
    for line in process.stdout or ():  # Vega may print lines of its own.
        if line.startswith(b"answer {"):
            return dict(json.loads(line.removeprefix(b"answer")))
    raise BrokenPipeError


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, [process.stdin, process.stdout]):
        with suppress(OSError):
            pipe.close()


@atexit.register
def _stop_all() -> None:
    with suppress(Empty):  # Or a thread would start another process for the next order.
        while _processes:
            warm_up().get_nowait()
    for process in _processes:
        _stop(process)


def _forget() -> None:
    """After a fork, the processes and their threads are the parent's."""
    _processes.clear()
    warm_up.cache_clear()
    order.cache_clear()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget)
