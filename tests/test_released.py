"""The two promises. Never regenerate the stored files: they stand for what users have."""

import json
import shutil
from pathlib import Path

import pytest

import simsel
from support.released import Model, answer, public_names, studies

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("stored/*/names.txt"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def test_its_names_still_work(release):
    then, now = set((release / "names.txt").read_text().splitlines()), public_names()
    assert {line for line in then - now if not line.startswith("required")} == set()
    newly_required = [line.split()[1] for line in now - then if line.startswith("required")]
    assert [line for line in newly_required if line.partition("(")[0] in then] == []


@pytest.mark.parametrize("name", studies())
def test_its_half_finished_journals_resume(release, name, tmp_path):
    journal = shutil.copy(release / f"{name}.jsonl", tmp_path)
    held = len(Path(journal).read_text().splitlines()) - 1
    expected, model = json.loads((release / "answers.json").read_text())[name], Model()
    resumed = answer(simsel.select(model, **studies()[name], journal=journal))
    if (release.name, name) in [("0.2.0", "lattice"), ("0.2.0", "box")]:
        # That release's search goes on in today's way, from its runs and within its budget.
        assert resumed["best"] == pytest.approx(expected["best"], abs=0.3)
        expected = {"observations": expected["observations"]}
    for field, value in expected.items():
        assert resumed[field] == pytest.approx(value)
    checks = min(held, 20)  # Those that may be run again, to see that the model is the same.
    assert 0 <= model.calls - (expected["observations"] - held) <= checks
