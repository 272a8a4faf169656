"""A notebook shows a plot once."""

import subprocess
import sys

import pytest

NOTEBOOK = """
import matplotlib
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from matplotlib_inline.backend_inline import configure_inline_support

shell = InteractiveShell.instance()
matplotlib.use("module://matplotlib_inline.backend_inline")
matplotlib.interactive(True)
configure_inline_support(shell, matplotlib.get_backend())
shell.display_formatter.active_types = ["text/plain", "image/png"]
shell.run_cell(
    "import simsel; from matplotlib import pyplot\\n"
    "report = simsel.select(lambda x, rng: rng.normal(x), [0, 1], budget=8, seed=1)"
)
render = shell.display_formatter.format
def counting(*arguments, **options):
    formats, metadata = render(*arguments, **options)
    pictures.append("image/png" in formats)
    return formats, metadata
shell.display_formatter.format = counting
for cell in "report.plot()", "figure = report.plot()", "figure", "report.plot(); pyplot.show()":
    pictures = []
    with capture_output():
        shell.run_cell(cell)
    print(sum(pictures))
"""


def test_each_way_of_asking_for_a_plot_shows_one(tmp_path, monkeypatch):
    pytest.importorskip("IPython")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    printed = subprocess.check_output([sys.executable, "-c", NOTEBOOK], text=True)
    assert printed.split() == ["1", "1", "1", "1"]
