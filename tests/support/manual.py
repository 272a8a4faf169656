"""Runs a page's snippets as a reader would. As a script, it renews their outputs and pictures.

A block whose first line is `# name.py` is saved as that file, and not run. A text
block right after a snippet must be part of what the snippet prints.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from simsel.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("docs/*/*.md"))]
_SNIPPET = re.compile(r"```(python|sh)\n(.*?)```(?:\n+```text\n(.*?)```)?", re.DOTALL)


def snippets(page):
    """Run each in the current folder, and yield its match with what it printed."""
    names = {"__name__": "snippet"}
    for match in _SNIPPET.finditer(page.read_text(encoding="utf-8")):
        language, code, _ = match.groups()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if file := re.match(r"# (\w+\.py)\n", code):
                Path(file[1]).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(code, names)
            else:
                for line in code.replace("\\\n", "").splitlines():
                    _run_command(shlex.split(line, comments=True))
        yield match, printed.getvalue()


def _run_command(words):
    """What would install or take minutes is only checked to exist."""
    match words:
        case ["simsel", *arguments]:
            assert main(arguments) == 0, words
        case ["make", target] if shutil.which("make") is None:
            assert f"\n{target}:" in (ROOT / "Makefile").read_text(encoding="utf-8")
        case ["make", target]:
            subprocess.run(["make", "-n", target], cwd=ROOT, check=True, capture_output=True)
        case ["pip", "install", what]:
            extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
            assert what in [".", *(f".[{name}]" for name in extras["optional-dependencies"])]
        case ["python", script, *_] if (ROOT / script).exists():
            pass
        case ["python", *arguments]:
            subprocess.run([sys.executable, *arguments], check=True)
        case _:
            assert not words, f"{words} cannot be tested"


def renew(page):
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for match, printed in reversed(list(snippets(page))):
            if match[3] is not None and not (match[3] and match[3] in printed):
                text = text[: match.start(3)] + printed + text[match.end(3) :]
        for link in re.findall(r"!\[.*?\]\((.*?)\)", text):
            if Path(Path(link).name).exists():
                shutil.copy(Path(link).name, page.parent / link)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for each in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        renew(each)
