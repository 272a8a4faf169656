"""The shape of the package: its layers, its public names and its examples."""

import ast
import doctest
import graphlib
import importlib
import os
import pkgutil
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import simsel
from simsel.core.method.hooks import Hooked
from simsel.core.method.run_view import RunView
from support import manual, roster

ROOT = Path(__file__).parents[1]
MODULES = ["simsel", *(m.name for m in pkgutil.walk_packages(simsel.__path__, "simsel."))]
PUBLIC = ["simsel", "simsel.agents", "simsel.agents.resource", "simsel.envs", "simsel.stats"]
PUBLIC += ["simsel.rules", "simsel.testing", "simsel.testing.strategies"]
# The modules and pages whose examples need an extra, and what that installs.
NEEDS = {"simsel.envs.simopt": "simopt", "simopt.md": "simopt"}
BASE = {"stats", "results", "io", "display", "parallel"}
MAY_IMPORT = {
    "stats": {"io", "display"},
    "results": {"stats", "display"},
    "io": {"results", "display"},
    "display": set(),
    "parallel": set(),
    "core": BASE,
    "envs": BASE | {"core"},
    "agents": BASE | {"core"},
    "harness": BASE | {"core"},
    "studies": BASE | {"core", "envs", "agents", "harness"},
    "testing": BASE | {"core", "envs", "agents", "harness"},
    "cli": BASE | {"core", "envs", "agents", "harness", "studies"},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    paths = list((ROOT / "simsel" / layer).rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = [(prefix + alias.name).split(".") for alias in node.names]
                layers = {name[1] for name in names if name[0] == "simsel" and len(name) > 1}
                assert layers & set(MAY_IMPORT) <= MAY_IMPORT[layer] | {layer}, path


@pytest.mark.parametrize("statement", ["import simsel", "import simsel.cli"])
def test_importing_loads_no_heavy_library(statement):
    code = f"{statement}, sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"sklearn", "numba", "cvxpy", "pandas", "matplotlib", "scipy"}


def test_every_package_is_listed_for_the_wheel():
    listed = set(re.findall(r'^    "(simsel[\w.]*)",', (ROOT / "pyproject.toml").read_text(), re.M))
    assert listed == {
        name for name in MODULES if hasattr(importlib.import_module(name), "__path__")
    }


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example(name):
    module = importlib.import_module(name)
    for public in module.__all__:
        assert ">>>" in getattr(module, public).__doc__, public


def test_every_agent_is_in_the_conformance_suite():
    tested = {type(a).__name__ for n, group in vars(roster).items() if "AGENTS" in n for a in group}
    assert tested == set(simsel.agents.__all__)


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name):
    pytest.importorskip(NEEDS.get(name, "simsel"))
    module = importlib.import_module(name)
    assert doctest.testmod(module, optionflags=doctest.ELLIPSIS).failed == 0


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)
def test_the_manuals_snippets_print_what_it_shows(page, tmp_path, monkeypatch):
    pytest.importorskip(NEEDS.get(page.name, "simsel"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for snippet, printed in manual.snippets(page):
        assert snippet[3] != "" and (snippet[3] or "") in printed


def test_a_new_environment_and_agent_take_15_lines_each():
    page = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    environment, agent, *_ = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert "(simsel.SimulationEnv)" in environment and "(simsel.Agent)" in agent
    assert max(environment.count("\n"), agent.count("\n")) <= 15


@pytest.mark.parametrize(
    ("script", "answer"),
    [
        ("staffing.py", "Best: nurses=6"),
        ("machines.py", "Best: resource=4"),
        ("simpy_repair_shop.py", "Best: mechanics=4, rule=spt"),
        ("ciw_help_desk.py", "Best: agents=4, specialists=3"),
        ("mesa_rumour.py", "Best: told=3, chattiness=0.6"),
    ],
)
def test_examples(script, answer, capsys):
    runpy.run_path(str(ROOT / "docs/examples" / script), run_name="__main__")
    assert answer in capsys.readouterr().out


def sources(*folders):
    return [path for folder in folders for path in (ROOT / "simsel" / folder).rglob("*.py")]


def test_the_core_has_no_import_cycle():
    """Imports inside functions and for type checking count too."""
    imports = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): set(
            re.findall(r"(?:from|import) (simsel\.core[\w.]*)", path.read_text(encoding="utf-8"))
        )
        for path in sources("core")
    }
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 20


def test_private_names_stay_private():
    """ruff refuses each use that is not excused, so the excuses are what is counted."""

    def excuses(*folders):
        return sum(path.read_text(encoding="utf-8").count("SLF001") for path in sources(*folders))

    assert excuses("core", "agents") == 0
    assert excuses(*MAY_IMPORT) <= 10


def test_only_the_problem_flips_the_sign():
    flips = [p for p in sources(*MAY_IMPORT) if re.search(r"\.sign\b", p.read_text("utf-8"))]
    assert flips == []


def test_the_architecture_introduces_every_class_of_the_core():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    code = "".join(path.read_text(encoding="utf-8") for path in sources("core", "results"))
    assert [
        name for name in re.findall(r"^class ([A-Z]\w*)", code, re.M) if f"`{name}`" not in page
    ] == []


def test_the_manual_has_all_that_a_built_in_method_uses():
    page = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    code = "".join(path.read_text(encoding="utf-8") for path in sources("agents"))
    used = set(re.findall(r"\b(?:run_?|_run|needs|answer)\.([a-z]\w*)", code))
    members = {name for name in vars(RunView) if not name.startswith("_")}
    assert (used | members | set(Hooked.__annotations__)) - documented == set()
