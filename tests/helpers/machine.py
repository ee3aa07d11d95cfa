"""Where the checkout is, and what to do when the machine lacks something that a test needs."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def need(is_there, why):
    """Skip a test that lacks something, but never in CI."""
    if not is_there:
        (pytest.fail if os.environ.get("TIELINE_TESTS_NEED_ALL") else pytest.skip)(why)
