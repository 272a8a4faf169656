"""Lets a clone without symbolic links, as Git makes on Windows, be imported from its root.

`simsel/agents` and `simsel/envs` link to folders at the top of the repository. In such a clone
each is a small text file instead.
"""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

_PACKAGE = Path(__file__).parent
_LINKED = "agents", "envs"


class _TopLevelFinder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, folder = name.partition(".")
        if package != "simsel" or folder not in _LINKED:
            return None
        return spec_from_file_location(name, _PACKAGE.parent / folder / "__init__.py")


def find_unlinked_packages() -> None:
    if not (_PACKAGE / "agents").is_dir() and (_PACKAGE.parent / "agents").is_dir():
        sys.meta_path.insert(0, _TopLevelFinder())
