"""What the ``tieline`` command says about itself. It imports no Django, so that it is quick."""

import tomllib
from collections.abc import Collection
from difflib import get_close_matches
from importlib import metadata
from pathlib import Path

_GROUPS = {
    "Run the portal": {
        "serve": "Run the portal, its workers and the nightly schedule",
        "worker": "Run a separate worker",
        "add_user": "Add a user, or give one SCs or an API token",
    },
    "Work with data": {
        "load": "Load files or folders: SCs, interties, awards, tags, prices...",
        "fetch_prices": "Download prices from OASIS and load them",
        "check_tags": "Check a file of e-Tags, and store nothing",
        "recheck_tags": "Check past tags under the current rule book",
        "settle": "Compute the charges for trade dates",
        "export": "Write charges, matches or prices as CSV",
    },
    "Keep it safe": {
        "backup": "Write the database and the uploads to a zip",
        "restore": "Restore a backup into an empty database",
        "dumpdata": "Write the database's rows as a fixture",
        "loaddata": "Load a fixture that dumpdata wrote",
    },
}
COMMANDS = [name for group in _GROUPS.values() for name in group]

# These are words that people try, each with the command that they probably want.
_OTHER_WORDS = {
    "createuser": "add_user",
    "demo": "serve --demo",
    "download": "fetch_prices",
    "import": "load",
    "run": "serve",
    "start": "serve",
    "upload": "load",
}


def version() -> str:
    try:
        number = metadata.version("tieline")
    except metadata.PackageNotFoundError:  # This is a checkout that was never installed.
        project = Path(__file__).resolve().parents[1] / "pyproject.toml"
        number = tomllib.loads(project.read_text("utf-8"))["project"]["version"]
    return f"tieline {number}"


def overview(program: str) -> str:
    lines = [
        f"usage: {program} COMMAND [options]",
        "",
        "Tieline checks e-Tags and computes deviation charges for CAISO scheduling",
        "coordinators (SCs).",
    ]
    for title, commands in _GROUPS.items():
        lines += ["", f"{title}:"]
        lines += [f"  {name:<14}{summary}" for name, summary in commands.items()]
    lines += [
        "",
        f"`{program} COMMAND --help` gives a command's options, and --version the version.",
        f"Django's commands work too: `{program} help --commands` lists them.",
        "",
        "To look around a synthetic market:",
        f"  {program} serve --demo",
        "To start with your own data, which is kept in TIELINE_HOME or ~/.tieline:",
        f"  {program} add_user you@example.com --role admin",
        f"  {program} serve",
    ]
    return "\n".join(lines)


def unknown_command(program: str, word: str, *, known: Collection[str]) -> str:
    if word.startswith("-"):
        advice = " The command comes first, and then its options."
    elif meant := _meant_by(word.lower().replace("-", "_"), known):
        suggestions = " or ".join(f"`{program} {name}`" for name in meant)
        advice = f" Did you mean {suggestions}?"
    else:
        advice = ""
    return f"Unknown command: {word!r}.{advice}\n`{program} --help` lists the commands."


def _meant_by(word: str, known: Collection[str]) -> list[str]:
    """One of Django's commands is suggested only if it is very near, and nearer than any other."""
    if other := _OTHER_WORDS.get(word.replace("_", "")):
        return [other]
    if named_in_part := [name for name in COMMANDS if word in name.split("_")]:
        return named_in_part
    ours = [*COMMANDS, "help", "version"]
    very_near = get_close_matches(word, [*ours, *known], n=1, cutoff=0.85)
    return very_near or get_close_matches(word, ours, n=1)
