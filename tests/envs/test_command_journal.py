"""A journal notices a change to a program, or to any file that its command names."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import simsel
from simsel.agents import EqualAllocation
from simsel.envs import CommandEnv
from support.platforms import posix_only

PROGRAM = "bin/model.exe" if sys.platform == "win32" else "bin/model"
LISTED = simsel.grid(site=["north", "south"])


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    os.chmod(name, 0o755)


def fingerprint(command, systems=LISTED):
    env = CommandEnv(f"{command} {{site}} {{seed}}", systems, journal="study.jsonl")
    return env.__simsel__.fingerprint()


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("model", PROGRAM),
        ("nice model", PROGRAM),
        ("run --config=a.toml", "a.toml"),
        ("run '--config=my plan.toml'", "my plan.toml"),
        ("run -ia.txt", "a.txt"),
        ("run @arguments", "arguments"),
        ("run --inputs a.csv,b.csv", "b.csv"),
        ("java -cp a.jar:b.jar Main", "b.jar"),
        ("java Main", "Main.class"),
        ("python -m ward.run", "ward/run.py"),
        ("python -m ward", "ward/beds.py"),
        ("sh -c 'run <in.txt | tail'", "in.txt"),
        ("sh -c 'run data/*.csv'", "data/a.csv"),
        ("Rscript -e \"source('model.R')\"", "model.R"),
        ("run sites/{site}.csv", "sites/south.csv"),
        ("run --data data", "data/a.csv"),
    ],
)
def test_a_named_file_is_watched_in_any_form(command, file):
    write(file, "1")
    before = fingerprint(command)
    assert fingerprint(command) == before
    write(file, "22")
    assert fingerprint(command) != before


def test_a_large_file_is_known_by_its_contents():
    write("model.bin", "#" * 2_000_000 + "1")
    before = fingerprint("run model.bin")
    times = os.stat("model.bin")
    write("model.bin", "#" * 2_000_000 + "2")
    os.utime("model.bin", ns=(times.st_atime_ns, times.st_mtime_ns))
    assert fingerprint("run model.bin") != before


def test_the_files_of_a_searchs_choices_are_watched():
    space = simsel.space(site=["north.csv", "south.csv"], rate=(0.0, 1.0))
    write("south.csv", "1")
    before = fingerprint("run", space)
    write("south.csv", "2")
    assert fingerprint("run", space) != before


def test_the_journal_and_what_a_replication_writes_are_no_change():
    before = fingerprint("run -cp . out_{seed}.txt")
    write("study.jsonl", "")
    assert fingerprint("run -cp . out_{seed}.txt") == before
    before = fingerprint("run out_{seed}.txt")
    write("out_17.txt", "")
    assert fingerprint("run out_{seed}.txt") == before


def test_a_changed_input_is_refused():
    code = "import sys; print({x} * int(open(sys.argv[1][3:]).read()))"
    command = [sys.executable, "-S", "-c", code, "-f=rate.txt", "{seed}"]
    write("rate.txt", "1")
    EqualAllocation().fit(CommandEnv(command, [1, 2], journal="study.jsonl"), 2)
    write("rate.txt", "3")
    with pytest.raises(ValueError, match="the simulator has changed"):
        EqualAllocation().fit(CommandEnv(command, [1, 2], journal="study.jsonl"), 2)


@posix_only("it sends SIGTERM from a shell script.")
@pytest.mark.parametrize(("ending", "n_jobs"), [("kill $$", 1), ("exit 143", 2)])
def test_a_program_that_ended_along_with_simsel_has_not_failed(ending, n_jobs):
    stop = f"(sleep 0.2; kill $PPID) & {ending}"
    write("m.sh", f"mkdir ended 2>/dev/null && {{ {stop}; }}\nsleep 0.1; echo $1.$2\n")
    words = f"--systems 1,2 --budget 8 --on-error 9 --journal j --json --n-jobs {n_jobs}".split()
    command = [sys.executable, "-m", "simsel", "select", "--command", "sh m.sh {x} {seed}", *words]
    assert subprocess.run(command, capture_output=True).returncode == 128 + signal.SIGINT
    assert json.loads(subprocess.check_output(command))["failures"] == 0
