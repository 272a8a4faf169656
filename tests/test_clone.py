import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_clone_without_symbolic_links_imports_from_its_root(tmp_path):
    unwanted = shutil.ignore_patterns("__pycache__", "agents", "envs")
    for folder in "simsel", "agents", "envs":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=unwanted)
    for link in "agents", "envs":
        (tmp_path / "simsel" / link).write_text(f"../{link}")  # As Git leaves a link.
    code = "import simsel.envs.models as module, simsel.agents; print(module.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert Path(printed.strip()).samefile(tmp_path / "envs" / "models.py")
