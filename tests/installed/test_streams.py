"""Commands write UTF-8 with plain line feeds, whatever the system would choose."""

import io
import subprocess
import sys

from portal.management import streams
from tests import cast
from tests.installed.conftest import load

NODE = "PEÑA_Ω"  # Windows-1252 has the first of these letters, and lacks the second.


def test_output_and_errors_are_utf8_under_a_windows_code_page(site):
    def run(*arguments):
        environment = site.environment | {"PYTHONIOENCODING": "cp1252"}
        command = [*site.command, *arguments, "--from", str(cast.DAY)]
        return subprocess.run(command, env=environment, capture_output=True)

    reference = {
        name: cast.as_file(rows).replace(b"CRAG_NODE", NODE.encode())
        for name, rows in cast.REFERENCE.items()
    }
    load(site, **reference, prices=cast.prices(NODE))
    assert NODE.encode() in run("export", "prices").stdout
    assert NODE.encode() in run("export", "charges", "--sc", NODE).stderr


def test_no_carriage_return_is_added(monkeypatch):
    on_windows = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="\r\n")
    monkeypatch.setattr(sys, "stdout", on_windows)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    streams.use_utf8()
    print("Ω\r\nÑ", flush=True)
    assert on_windows.buffer.getvalue() == "Ω\r\nÑ\n".encode()
