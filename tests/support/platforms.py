"""Marks for the tests that cannot run everywhere."""

import ctypes
import sys

import pytest

IS_WINDOWS = sys.platform == "win32"
IS_WINE = IS_WINDOWS and hasattr(ctypes.cdll.ntdll, "wine_get_version")


def posix_only(reason):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"POSIX only: {reason}")


def not_under_wine(reason):
    return pytest.mark.skipif(IS_WINE, reason=f"Not under Wine: {reason}")


needs_a_cluster = not_under_wine(
    "Dask never starts, as it waits for a tick of Windows' coarse clock, and Wine's is fine."
)
