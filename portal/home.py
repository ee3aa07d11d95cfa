"""The folder that holds an installation's database, secret key and unsent mail."""

import os
import secrets
import sys
from pathlib import Path

from filelock import FileLock

DEMO_MARKER = "this-is-a-demo"


def path() -> Path:
    return Path(os.environ.get("TIELINE_HOME") or "~/.tieline").expanduser().resolve()


def create() -> Path:
    folder = path()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def secret_key() -> str:
    """The installation's key, generated on first use and readable by its owner alone."""
    file = create() / "secret-key"
    if not (file.exists() and file.stat().st_size):
        try:
            with FileLock(file.with_suffix(".lock")):
                file.touch(mode=0o600)
                if not file.stat().st_size:
                    file.write_text(secrets.token_urlsafe(64))
        except OSError as error:  # The settings are still loading, so no command can report it.
            sys.exit(f"TIELINE_HOME cannot be used: {error}")
    return file.read_text().strip()


def is_demo() -> bool:
    return (path() / DEMO_MARKER).exists()


def enter_demo() -> None:
    """Move this process to the demo's own home, so that it never opens the real database."""
    if is_demo():
        return
    folder = create() / "demo"
    if not (folder / DEMO_MARKER).exists() and folder.exists() and any(folder.iterdir()):
        raise FileExistsError(f"{folder} holds files that are not a demo")
    folder.mkdir(mode=0o700, exist_ok=True)
    (folder / DEMO_MARKER).touch()
    os.environ["TIELINE_HOME"] = str(folder)
