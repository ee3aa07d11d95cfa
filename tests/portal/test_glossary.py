from portal.glossary import TERMS
from tests.helpers.machine import ROOT


def test_the_docs_list_the_same_terms():
    lines = (ROOT / "docs" / "glossary.md").read_text().splitlines()
    rows = [line for line in lines if line.startswith("| ")][1:]
    assert rows == [
        f"| {term.short} | {term.long}{'' if term.is_checked else ' (**Unchecked**)'} "
        f"| {term.meaning} |"
        for term in sorted(TERMS.values())
    ]
