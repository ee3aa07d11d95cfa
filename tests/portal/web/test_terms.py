import pytest
from django import forms
from django.template import Context, Template

from portal.web import terms
from portal.web.forms import Form
from tests.helpers.clients import browser_for


def shorts(html):
    return [term.short for term in terms.shown_in(html)]


@pytest.mark.parametrize(
    ("html", "expected"),
    [
        ("<p>The SC&#x27;s CRNs, at $/MWh (by T-20).</p>", ["CRN", "MWh", "SC", "T-20"]),
        ("Tue HE17-21 at CISOSYS.NP15", ["CISOSYS", "HE"]),
        ("<td>MW</td><td>DA</td>", ["DA", "MW"]),
        ("<td>ACME_ETC_1 ACME-SC SC-1 SC@example.com HEAT CAISO_CONTRACT mw</td>", []),
        ('<a href="/?q=SC" title="MW">x</a><script>{"a": "HASP"}</script>', []),
    ],
)
def test_only_whole_visible_words_are_terms(html, expected):
    assert shorts(html) == expected


def test_headings_are_marked_up_and_rows_are_left_alone():
    source = (
        '{% explaining_terms %}<thead><tr><th><a href="?q=SC">Limit MW</a></th></tr></thead>'
        "<tbody><tr><td>{{ typed }}</td></tr></tbody>{% endexplaining_terms %}"
    )
    html = Template(source).render(Context({"typed": "<thead>SC</thead>"}))
    assert '<a href="?q=SC">Limit <abbr title="megawatts">MW</abbr></a>' in html
    assert "<td>&lt;thead&gt;SC&lt;/thead&gt;</td>" in html


def test_a_label_explains_itself_unless_it_is_a_files_own_header():
    class Mapping(Form):
        headers = ("SE <b>",)
        limit_mw = forms.CharField()
        header0 = forms.CharField(label="SE <b>")

    html = str(Mapping())
    assert 'Limit <abbr title="megawatts">MW</abbr></label>' in html
    assert ">SE &lt;b&gt;</label>" in html


def test_a_board_refreshes_its_terms_too(users):
    page = browser_for(users.scheduler).get("/today/").text
    assert 'hx-select-oob="#terms"' in page
    assert page.count('id="terms"') == 1
