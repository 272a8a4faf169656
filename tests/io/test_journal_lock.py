import errno
import os
import sys

import pytest

import simsel


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EINVAL])
def test_a_file_system_without_locks_is_warned_of_and_used(code, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    def simulate(x, rng):
        calls.append(x)
        return rng.normal(x)

    calls = []
    monkeypatch.setattr("msvcrt.locking" if sys.platform == "win32" else "fcntl.flock", refuse)
    for _ in range(2):
        with pytest.warns(UserWarning, match="cannot be locked"):
            simsel.select(simulate, [0, 1], budget=8, journal=tmp_path / "j")
    assert len(calls) == 8
