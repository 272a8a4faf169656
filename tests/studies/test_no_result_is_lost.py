"""Whatever is done to a study, no result is lost, simulated twice or credited to another system."""

import pickle
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import simsel
from simsel.agents import KN, OCBA

BEDS = [10, 20, 30, 40, 50]


class Rounds(simsel.StagedAgent):
    backwards = False  # Setting this stands for an upgrade, or an edit to one's own method.

    def plan(self):
        for size in 2, 3, 1, 4:
            yield simsel.Request(self.actions_[::-1] if Rounds.backwards else self.actions_, size)


METHODS = [
    {"agent": Rounds()},
    {"agent": KN(30, n0=3)},
    {"agent": OCBA(n0=2, batch=3), "budget": 25},
    {"budget": 60},
]
systems = st.lists(st.sampled_from(BEDS), min_size=2, max_size=4, unique=True)


def result_of(beds, seed):
    """It spells out its system and its seed, so a result under any other would show."""
    return beds + seed / 2**32


class ChangingStudy(RuleBasedStateMachine):
    @initialize(
        beds=systems, method=st.sampled_from(METHODS), crn=st.booleans(), kept=st.booleans()
    )
    def begin(self, beds, method, crn, kept):
        self.folder = Path(tempfile.mkdtemp())
        self.fixed = {"crn": crn, "seed": 1, "journal": self.folder / "j" if kept else None}
        self.beds = beds
        self.method = method
        self.out = {}  # By id, the trials that were handed out and not told.
        self.told = set()  # The beds and seed of each result.
        self.open()

    def open(self):
        self.study = simsel.Study(simsel.grid(beds=self.beds), **self.method, **self.fixed)

    def has_journal(self):
        return self.fixed["journal"] is not None

    @rule(n=st.none() | st.integers(1, 4))
    def ask(self, n):
        for trial in self.study.ask(n):
            run = trial.x.beds, trial.seed
            assert run not in self.told and trial.x.beds in self.beds
            # An id means one run for good, and a run has one id.
            for number, other in self.out.items():
                assert (number == trial.id) == ((other.x.beds, other.seed) == run)
            self.out[trial.id] = trial

    @precondition(lambda self: self.out)
    @rule(data=st.data(), by_id=st.booleans())
    def tell(self, data, by_id):
        numbers = data.draw(st.permutations(sorted(self.out)))
        for number in numbers[data.draw(st.integers(0, len(numbers) - 1)) :]:
            trial = self.out.pop(number)
            self.study.tell(number if by_id else trial, result_of(trial.x.beds, trial.seed))
            self.told.add((trial.x.beds, trial.seed))
            with pytest.raises(ValueError, match="already been told"):
                self.study.tell(number, 0.0)

    @precondition(has_journal)
    @rule(beds=systems)
    def change_the_systems(self, beds):
        self.beds = beds
        self.open()

    @precondition(has_journal)
    @rule(method=st.sampled_from(METHODS))
    def reopen_with_a_method(self, method):
        self.method = method
        self.open()

    @rule(is_edited=st.booleans())
    def pickle_and_restore(self, is_edited):
        data = pickle.dumps(self.study)
        Rounds.backwards ^= is_edited
        self.study = pickle.loads(data)

    @invariant()
    def each_result_is_under_its_own_system(self):
        runs = self.study.report().replications()
        used = list(zip(runs.beds, runs.seed, strict=True))
        assert len(set(used)) == len(used) and set(used) <= self.told
        assert list(runs.get("output", ())) == [result_of(*run) for run in used]

    @invariant()
    def all_that_was_told_is_held(self):
        assert f" {len(self.told)} trials told" in repr(self.study)
        if self.has_journal() and self.told:
            held = simsel.analyze(self.fixed["journal"]).replications()
            assert sorted(held.output) == sorted(result_of(*run) for run in self.told)
            assert list(held.beds) == [int(output) for output in held.output]

    @invariant()
    def what_is_out_is_pending(self):
        out = [number for number, trial in sorted(self.out.items()) if trial.x.beds in self.beds]
        assert [trial.id for trial in self.study.pending] == ([] if self.study.done else out)

    def teardown(self):
        Rounds.backwards = False
        if hasattr(self, "folder"):
            shutil.rmtree(self.folder)


TestChangingStudy = ChangingStudy.TestCase
TestChangingStudy.settings = settings(settings(), max_examples=30, stateful_step_count=20)


def test_a_pickle_goes_on_without_its_journal(tmp_path):
    (tmp_path / "folder").mkdir()
    study = simsel.Study([1, 2], delta=1, journal=tmp_path / "folder" / "j")
    told, pending, *_ = study.ask()
    study.tell(told, 1.0)
    data = pickle.dumps(study)
    (tmp_path / "folder" / "j").unlink()
    pickle.loads(data).tell(pending.id, 2.0)
    assert simsel.analyze(tmp_path / "folder" / "j").observations == 2
    shutil.rmtree(tmp_path / "folder")
    with pytest.warns(UserWarning, match="goes on without one"):
        assert pickle.loads(data).report().observations == 1


def test_an_old_id_of_a_default_is_kept_but_not_used_until_it_is_placed():
    stored = Path(__file__).parents[1] / "stored" / "0.2.0" / "study-default.pickle"
    study = pickle.loads(stored.read_bytes())
    before = study.report().observations
    with pytest.warns(UserWarning, match="kept but not used"):
        study.tell(59, 123.5)
    study = pickle.loads(pickle.dumps(study))
    assert study.report().observations == before and "59: 123.5" in str(study.report())
    with pytest.raises(ValueError, match="unknown"):
        study.tell(5000, 1.0)
    assert min(trial.id for trial in study.ask()) >= 10**9
