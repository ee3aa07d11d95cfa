"""A module's tests are found from its name: ``a/b/c.py`` is tested in ``tests/a/b/test_c.py``."""

import re

from tests.helpers.machine import ROOT

TESTS = ROOT / "tests"
PACKAGES = ["portal", "settlements", "tagging"]


def has_source(test_file):
    """Whether the module or package that a test file is named after exists."""
    folder = ROOT / test_file.parent.relative_to(TESTS)
    name = test_file.stem.removeprefix("test_")
    return (folder / f"{name}.py").is_file() or (folder / name / "__init__.py").is_file()


def test_every_test_file_is_named_after_a_module_or_a_package():
    test_files = [path for package in PACKAGES for path in (TESTS / package).rglob("test_*.py")]
    assert test_files
    assert [path for path in test_files if not has_source(path)] == []


def test_no_test_module_is_imported():
    importing = re.compile(r"^\s*(from|import) tests\b.*[. ]test_", re.MULTILINE)
    assert [path for path in TESTS.rglob("*.py") if importing.search(path.read_text())] == []
