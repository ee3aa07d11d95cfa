"""Every abbreviation that a page shows. docs/glossary.md lists the same, and a test compares."""

import re
from typing import NamedTuple


class Term(NamedTuple):
    short: str
    long: str
    meaning: str
    is_checked: bool = True  # Whether CAISO's papers, or common use, bear out the long form.


_TERMS = (
    Term("ADS", "automated dispatch system", "Where an SC accepts or declines each hour's award."),
    Term("API", "application programming interface", "The way for a program to use Tieline."),
    Term(
        "BA",
        "balancing authority",
        "The operator that keeps supply and demand level in one area of the grid.",
    ),
    Term(
        "CAISO",
        "California Independent System Operator",
        "It runs most of California's grid, and the market for it.",
    ),
    Term(
        "CC",
        "charge code",
        "The number of one kind of charge on CAISO's bills. CC 6455 is the decline charge.",
    ),
    Term(
        "CIDI",
        "Customer Inquiry, Dispute and Information",
        "CAISO's system of tickets for requests and disputes.",
        is_checked=False,
    ),
    Term("CISO", "CAISO's code on a tag", "It names CAISO as a BA, a TSP or a market operator."),
    Term(
        "CISOSYS",
        "CAISO system point",
        "A registered POR or POD that stands for CAISO's market as a whole.",
    ),
    Term("CRN", "contract reference number", "It names a transmission right: an ETC, TOR or CVR."),
    Term("CSV", "comma-separated values", "A table as plain text, which any spreadsheet opens."),
    Term("CVR", "converted rights", "One of the three kinds of transmission right with a CRN."),
    Term("DA", "day-ahead", "Awarded or priced on the day before the trade date."),
    Term(
        "DAECON",
        "day-ahead economic export",
        "An export priority. It is cut third, after RTECON and RTLPT.",
    ),
    Term(
        "DALPT",
        "day-ahead low-priority self-scheduled export",
        "An export priority. It is cut fourth, after DAECON.",
    ),
    Term("DAM", "day-ahead market", "It awards and prices each hour of the next trade date."),
    Term(
        "DAPT",
        "day-ahead high-priority self-scheduled export",
        "An export priority. It is cut only after the four lower ones.",
        is_checked=False,
    ),
    Term(
        "EEA",
        "Energy Emergency Alert",
        "A declaration that a BA is, or soon may be, short of energy or reserves.",
        is_checked=False,
    ),
    Term("ENGY", "energy", "The product for power that is scheduled to flow, unlike a reserve."),
    Term(
        "ETC",
        "existing transmission contract",
        "A right to transmission under an older contract, which is tagged with its CRN.",
    ),
    Term(
        "FMM",
        "fifteen-minute market",
        "The real-time market that gives a binding award and price for each quarter of an hour.",
    ),
    Term(
        "G-F",
        "firm energy",
        "The usual product in a tag's market path.",
        is_checked=False,
    ),
    Term(
        "G-FP",
        "firm provisional energy",
        "A product in a tag's market path that may be recalled. Low-priority exports must use it.",
    ),
    Term(
        "HASP",
        "hour-ahead scheduling process",
        "The market run that awards intertie schedules for the coming hour.",
    ),
    Term("HE", "hour ending", "An hour, named by its end in Pacific time. HE10 is 09:00 to 10:00."),
    Term(
        "IDS",
        "Intertie Deviation Settlement",
        "CAISO's straw proposal of October 2018. A number after it is a section.",
    ),
    Term("LMP", "locational marginal price", "The price of energy at one node, in dollars a MWh."),
    Term("MO", "market operator", "It is CISO on each segment of a tag whose TSP is CISO."),
    Term("MST", "Mountain Standard Time", "Arizona's clock all year, seven hours behind UTC."),
    Term("MW", "megawatts", "The rate at which power flows."),
    Term("MWh", "megawatt-hours", "An amount of energy. 100 MW for 15 minutes is 25 MWh."),
    Term(
        "NSPN",
        "non-spinning reserve",
        "The product for capacity that can start and deliver soon after it is called.",
    ),
    Term(
        "OASIS",
        "Open Access Same-time Information System",
        "CAISO's public site for prices. On a tag, the field for a transmission reservation or a "
        "Transaction ID.",
        is_checked=False,
    ),
    Term(
        "OP",
        "operating procedure",
        "OP 2510 is CAISO's procedure for e-Tags. A further number is a section.",
    ),
    Term("PDT", "Pacific Daylight Time", "The market's clock in summer, seven hours behind UTC."),
    Term("POD", "point of delivery", "Where a segment of a tag's path ends."),
    Term("POR", "point of receipt", "Where a segment of a tag's path begins."),
    Term(
        "PSE",
        "purchasing-selling entity",
        "A company that buys or sells the energy on a tag, where it goes by its PSE code.",
    ),
    Term("PST", "Pacific Standard Time", "The market's clock in winter, eight hours behind UTC."),
    Term(
        "REGU",
        "regulation up",
        "The product for capacity that CAISO raises from moment to moment to hold the balance.",
        is_checked=False,
    ),
    Term("RT", "real time", "The markets that run on the trade date itself."),
    Term("RTD", "real-time dispatch", "The market run that gives a price every five minutes."),
    Term("RTECON", "real-time economic export", "An export priority. It is cut first."),
    Term(
        "RTLPT",
        "real-time low-priority self-scheduled export",
        "An export priority. It is cut second, after RTECON.",
    ),
    Term(
        "RTPT",
        "real-time high-priority self-scheduled export",
        "An export priority. It is cut only after the four lower ones.",
        is_checked=False,
    ),
    Term(
        "SC",
        "scheduling coordinator",
        "A company that bids and schedules in CAISO's market, and pays the charges.",
    ),
    Term("SE", "scheduling entity", "The BA that schedules one segment of a tag's path."),
    Term("SOAP", "Simple Object Access Protocol", "The envelope around a web service's XML."),
    Term(
        "SPIN",
        "spinning reserve",
        "The product for capacity that is already running, and delivers when it is called.",
    ),
    Term("T-20", "20 minutes before the start", "The deadline for a tag, and for a change to it."),
    Term(
        "T-40",
        "40 minutes before the hour",
        "The deadline for a tag's transmission profile, and for changing an answer in ADS.",
    ),
    Term(
        "T-45",
        "45 minutes before the hour",
        "A day-ahead award that is not tagged by then risks the HASP reversal.",
    ),
    Term(
        "TOR",
        "transmission ownership right",
        "An owner's right to use its own line, which is tagged with its CRN.",
    ),
    Term(
        "TSP",
        "transmission service provider",
        "The company that provides the transmission for one segment of a tag's path.",
    ),
    Term("TSV", "tab-separated values", "As CSV, with tabs between the cells."),
    Term("UTC", "Coordinated Universal Time", "The world's clock, which has no daylight saving."),
)
TERMS = {term.short: term for term in _TERMS}

# A whole word with its joining marks, so that no part of an ID such as ACME_ETC_1, ACME-SC or
# SC@example.com is taken for a term.
WORD = re.compile(r"\w+(?:[-.@]\w+)*")
_HOURS = re.compile(r"HE\d\d?(?:-\d\d?)?")
_FORMS = TERMS | {f"{short}s": TERMS[short] for short in ("BA", "CRN", "LMP", "PSE", "SC", "TSP")}


def term_for(word: str) -> Term | None:
    """The term that a word is a form of, as "SCs", "HE17-21" and "CISOSYS.NP15" are."""
    if word in _FORMS:
        return _FORMS[word]
    if word.startswith("HE") and _HOURS.fullmatch(word):
        return TERMS["HE"]
    return TERMS["CISOSYS"] if word.startswith("CISOSYS.") else None
