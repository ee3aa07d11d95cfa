"""Results from a separate implementation of the rules, some on real prices."""

import pytest

from portal.imports.folders import load_paths
from tests.helpers.examples import EXAMPLES, assert_expected_files_match


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_expected_file_matches(db, shared, name):
    first, last, more = EXAMPLES[name]
    folder = shared / "examples" / name
    assert not any(
        o.problems for o in load_paths([folder / "input", *(shared / path for path in more)])
    )
    assert_expected_files_match(folder, first, last)
