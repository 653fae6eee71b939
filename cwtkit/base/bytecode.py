"""Keeping the compiled form of built-in Jinja files, as Python keeps that of modules."""

import sys
from contextlib import suppress
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from cwtkit import __version__


class Pycache(jinja2.BytecodeCache):
    """For the templates in a folder, and no others. It writes only if Python would."""

    def __init__(self, folder: Path, format: str) -> None:
        """A template's code depends on the format that it is compiled for."""
        self._folder, self._cache = folder, folder / "__pycache__"
        versions = f"{__version__}-{sys.implementation.cache_tag}-jinja-{jinja2.__version__}"
        names = f"%s.{format}-{versions}.pyc"
        self._files = jinja2.FileSystemBytecodeCache(str(self._cache), names)

    def get_cache_key(self, name: str, filename: str | None = None) -> str:
        is_ours = filename is not None and Path(filename).is_relative_to(self._folder)
        return super().get_cache_key(name, filename) if is_ours else ""

    def load_bytecode(self, bucket: Bucket) -> None:
        if bucket.key:
            self._files.load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        if bucket.key and not sys.dont_write_bytecode:
            with suppress(OSError):
                self._cache.mkdir(exist_ok=True)
                self._files.dump_bytecode(bucket)
