"""Explain a page's abbreviations on that page.

A heading or a label explains its own to a mouse. A keyboard or a phone cannot reach a tooltip, so
the foot of the page lists them all. Both are worked out from the finished HTML, which saves each
template from having to know what its rows will say.
"""

import re
from functools import lru_cache

from django.template.loader import render_to_string
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe

from portal import glossary
from portal.glossary import Term

# Users' text is escaped by now, so every angle bracket belongs to an element.
_TEXT = re.compile(r">([^<]+)")
_TABLE_HEAD = re.compile(r"<thead>.*?</thead>", re.DOTALL)
_SCRIPT = re.compile(r"<script.*?</script>", re.DOTALL)


def shown_in(html: str) -> tuple[Term, ...]:
    """The terms in the text of some HTML, in alphabetical order."""
    # A table repeats itself, so each distinct word is looked at only once.
    texts = set(_TEXT.findall(f">{_SCRIPT.sub('', html)}"))
    chunks = {chunk for chunk in set(" ".join(texts).split()) if chunk != chunk.lower()}
    terms = map(glossary.term_for, glossary.WORD.findall(" ".join(chunks)))
    return tuple(sorted({term for term in terms if term}))


def in_table_heads(html: str) -> str:
    """Only the heads are marked up, as the rows hold IDs and users' own words."""
    return _TABLE_HEAD.sub(lambda head: _TEXT.sub(_marked_up_text, head[0]), html)


def in_label(label: str) -> SafeString:
    return mark_safe(_marked_up(escape(label)))


@lru_cache(maxsize=256)
def disclosure(terms: tuple[Term, ...], *, summary: str, list_id: str) -> SafeString:
    """The folding list of terms for the foot of a page."""
    context = {"terms": terms, "summary": summary, "list_id": list_id}
    return mark_safe(render_to_string("page/terms.html", context))


def _marked_up_text(match: re.Match[str]) -> str:
    return f">{_marked_up(match[1])}"


@lru_cache(maxsize=1024)
def _marked_up(escaped: str) -> str:
    return glossary.WORD.sub(_abbreviation, escaped)


def _abbreviation(word: re.Match[str]) -> str:
    term = glossary.term_for(word[0])
    return f'<abbr title="{escape(term.long)}">{word[0]}</abbr>' if term else word[0]
