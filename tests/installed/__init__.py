"""Tests of real processes, driven from outside: commands, the browser, faults and packaging."""
