"""Names that a package imports on first use, so that a command starts with only what it needs."""

from collections.abc import Callable, Mapping
from importlib import import_module


def on_first_use(package: str, homes: Mapping[str, str]) -> Callable[[str], object]:
    """A `__getattr__` for a package. `homes` has the names in each module of cwtkit, with blanks
    between them."""
    modules = {name: module for module, names in homes.items() for name in names.split()}

    def find(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"cwtkit.{modules[name]}")
        return module if module.__name__ == f"{package}.{name}" else getattr(module, name)

    return find
