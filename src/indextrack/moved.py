"""Old module paths that users' files name in `_target_`. Importing one gives the module where it is now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "indextrack.market.files": "indextrack.data.sources.files",
    "indextrack.market.synthetic": "indextrack.data.sources.synthetic",
    "indextrack.market.downloads": "indextrack.data.downloads",
    "indextrack.market.downloads.wrds": "indextrack.data.sources.wrds",
    "indextrack.market.downloads.yahoo": "indextrack.data.sources.yahoo",
    "indextrack.methods.direct": "indextrack.methods.anchored.choice",
    "indextrack.methods.ppo": "indextrack.methods.paper_agent",
    "indextrack.methods.ppo.compact": "indextrack.methods.anchored.choice",
    "indextrack.methods.ppo.paper": "indextrack.methods.paper_agent.method",
}


def current_target(target: str) -> str:
    """Today's dotted name of a class."""
    module, dot, name = target.rpartition(".")
    return MOVED.get(module, module) + dot + name


class Redirect:
    """A finder and loader for Python's import system."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
