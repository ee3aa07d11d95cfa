"""The pins and the ranges agree on every platform, though the tests run on only one."""

import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.helpers.machine import ROOT

PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#"]
RANGES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def on(system, machine, lines):
    platform = {"sys_platform": system, "platform_machine": machine}
    wanted = [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(platform)]
    by_name = {canonicalize_name(r.name): r.specifier for r in wanted}
    assert len(by_name) == len(wanted)
    return by_name


@pytest.mark.parametrize(
    "platform", ["darwin x86_64", "darwin arm64", "win32 AMD64", "linux x86_64", "linux aarch64"]
)
def test_each_range_has_one_pin_within_it(platform):
    pins, ranges = (on(*platform.split(), lines) for lines in (PINS, RANGES))
    assert "cryptography" in pins
    for name, allowed in ranges.items():
        [pin] = pins[name]
        assert pin.version in allowed, name


def test_an_intel_mac_gets_a_cryptography_that_has_a_wheel():
    assert "49.0.0" not in on("darwin", "x86_64", RANGES)["cryptography"]
