"""Tells the user's code from libraries, and reads what a piece of code names."""

import dis
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, ModuleType

_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}


def file_of(module: object) -> str | None:
    # Not `getattr`, which would make a lazy module load.
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return file if isinstance(file, str) else None


@cache
def is_library_file(file: str) -> bool:
    """Whether it is Python's own, or was installed.

    `sys.prefix` cannot tell, since a project may lie inside it, as /usr/src/app does in /usr.
    """
    path = Path(file)
    if _PACKAGE_FOLDERS.intersection(path.parts):
        return True
    compiled = Path(sys.base_prefix, "DLLs")  # Where Windows has its compiled modules.
    return path.is_relative_to(sysconfig.get_path("stdlib")) or path.is_relative_to(compiled)


def is_library(module_name: str) -> bool:
    """Whether the module is Python's own, simsel's, or an installed package's."""
    package = module_name.partition(".")[0]
    if package == "simsel":
        return True
    file = file_of(sys.modules.get(module_name))
    if file is None:
        return package in sys.stdlib_module_names
    return is_library_file(file)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """Yield the code, and that of the functions and classes that are defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def spelling(code: object) -> object:
    """Return what the code does as plain data, without its file and line numbers."""
    if isinstance(code, frozenset):  # Its order differs between processes.
        return sorted(map(repr, code))
    if not isinstance(code, CodeType):
        return repr(code)
    constants = [spelling(constant) for constant in code.co_consts]
    return [code.co_name, code.co_code.hex(), code.co_names, constants]


def imported_by(code: CodeType, package: str | None) -> Iterator[str]:
    """Yield the full names that the code imports as it runs. Not all of them are modules."""
    if dis.opmap["IMPORT_NAME"] not in code.co_code[::2]:
        return
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname != "IMPORT_NAME":
            continue
        # The two steps before it load the number of leading dots, and the names after `import`.
        dots = "." * steps[place - 2].argval
        try:
            module = resolve_name(dots + step.argval, package)
        except ImportError:
            continue
        yield module
        for name in steps[place - 1].argval or ():
            yield f"{module}.{name}"


def globals_written_by(code: CodeType) -> set[str]:
    if dis.opmap["STORE_GLOBAL"] not in code.co_code[::2]:
        return set()
    return {step.argval for step in dis.get_instructions(code) if step.opname == "STORE_GLOBAL"}


def variables_named_by(code: CodeType) -> list[str]:
    """Return the strings that the code may use as names of environment variables."""
    if not {"environ", "getenv"}.intersection(code.co_names):
        return []
    return [text for text in code.co_consts if isinstance(text, str) and text.isidentifier()]
