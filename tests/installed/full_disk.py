"""A limit on file sizes stands in for a full disk."""

from contextlib import contextmanager

KB = 1024


@contextmanager
def files_limited_to(site, size):
    usual = site.command
    site.command = ["prlimit", f"--fsize={size}:unlimited", *usual]
    try:
        yield
    finally:
        site.command = usual


def assert_says_so(done):
    assert (done.returncode, "The disk is full." in done.stderr) == (1, True), done.stderr
    assert "Traceback" not in done.stderr
    assert "Exception ignored" not in done.stderr
