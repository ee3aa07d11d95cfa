"""The README and the docs lead only to pages, headings, names and paths that exist."""

import pkgutil
import re
from collections import Counter
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from tests.helpers.machine import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
DOTTED_NAME = re.compile(r"(?<![\w./-])(?:portal|tagging|settlements)(?:\.\w+)+")
FOLDERS = {".ci", *(path.name for path in ROOT.glob("[!.]*") if path.is_dir())}
SOURCE_FILE = re.compile(r"[\w./-]*\w\.(py|md|toml|yaml|html|js|css)|requirements\.txt")

# A user writes the first, and the second is in another project.
NOT_IN_THE_REPOSITORY = {"deploy/.env", "gridstatus/caiso/caiso.py"}

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@cache
def blocks(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8"))


def inline_tokens(page):
    for block in blocks(page):
        yield from block.children or ()


def anchors(page):
    """Each heading's anchor, as GitHub makes it. A heading that comes again is numbered."""
    seen = Counter()
    for index, block in enumerate(blocks(page)):
        if block.type == "heading_open":
            heading = "".join(token.content for token in blocks(page)[index + 1].children)
            anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def broken_links(page):
    for token in inline_tokens(page):
        address = token.attrs.get("href") or token.attrs.get("src")
        if address and not leads_somewhere(page, address):
            yield address


def leads_somewhere(page, address):
    link = urlsplit(address)
    if link.scheme or link.netloc:
        return True  # Other sites are not asked.
    target = page.parent / unquote(link.path) if link.path else page
    if not target.exists():
        return False
    if link.fragment and target.suffix == ".md":
        return unquote(link.fragment) in anchors(target)
    return True


def code_on(page):
    """The text of each span in backticks, and of each block of shell commands."""
    yield from (token.content for token in inline_tokens(page) if token.type == "code_inline")
    yield from (block.content for block in blocks(page) if block.info == "sh")


def missing_names(page):
    for code in code_on(page):
        yield from (name for name in DOTTED_NAME.findall(code) if not is_defined(name))


def is_defined(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        # A dataclass's field with no default is no attribute of its class.
        owner, _, field = name.rpartition(".")
        if not is_defined(owner):
            return False
        return field in getattr(pkgutil.resolve_name(owner), "__dataclass_fields__", ())
    return True


def missing_paths(page):
    for code in code_on(page):
        for word in code.split():
            path, _, _ = word.partition("::")  # A test's name may follow its file's.
            if is_repository_path(path) and not any(ROOT.glob(path.rstrip("/"))):
                yield path


def is_repository_path(word):
    """Whether it starts in one of the repository's folders, or ends as a source file does."""
    if word in NOT_IN_THE_REPOSITORY or word.startswith("/"):
        return False
    folder, slash, _ = word.partition("/")
    return bool(slash and folder in FOLDERS) or bool(SOURCE_FILE.fullmatch(word))


@every_page
def test_every_link_leads_somewhere(page):
    assert list(broken_links(page)) == []


@every_page
def test_every_dotted_name_exists(page):
    assert list(missing_names(page)) == []


@every_page
def test_every_repository_path_exists(page):
    assert list(missing_paths(page)) == []


def test_each_kind_of_fault_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `code` heading, twice\n"
        "# A `code` heading, twice\n"
        "[good](#a-code-heading-twice-1) [good](page.md) [good](https://example.com/gone.md)\n"
        "[bad\nlink](gone.md) [bad](page.md#gone) ![bad](gone.png)\n\n"
        "| Good | Bad |\n"
        "|---|---|\n"
        "| `portal.markettime.DateRange` | `portal.gone` `portal.markettime.gone()` |\n"
        "| `tagging.rules.board.Gap.day` | `tagging.rules.board.Gap.gone` |\n"
        "| `tests/conftest.py` `example/` `tags/check/` | `tests/gone/` `gone.py` |\n\n"
        "```sh\npytest tests/test_gone.py\n```\n"
    )
    assert list(broken_links(page)) == ["gone.md", "page.md#gone", "gone.png"]
    assert list(missing_names(page)) == [
        "portal.gone",
        "portal.markettime.gone",
        "tagging.rules.board.Gap.gone",
    ]
    assert list(missing_paths(page)) == ["tests/gone/", "gone.py", "tests/test_gone.py"]
