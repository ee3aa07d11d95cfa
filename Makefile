PYTHON ?= python3
PORT ?= 8000

.PHONY: install demo test test-slow test-all lint benchmark

install: .venv/.installed

demo: .venv/.installed
	.venv/bin/tieline serve --demo --port $(PORT)

test: .venv/.installed-test
	.venv/bin/pytest $(ARGS)

# The tests of one file share their servers, so each file goes whole to one process.
test-slow: .venv/.installed-test
	.venv/bin/pytest --dist loadfile -m 'slow and not release' $(ARGS)

test-all: test test-slow

lint: .venv/.installed-lint
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/djlint templates --check --lint
	.venv/bin/mypy
	.venv/bin/lint-imports
	DJANGO_SETTINGS_MODULE=tests.settings .venv/bin/python manage.py makemigrations --check --dry-run

benchmark: .venv/.installed-benchmark
	.venv/bin/python -m benchmarks $(ARGS)

.venv/.installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Tieline needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet -r requirements.txt -e .
	@touch $@

.venv/.installed-%: .venv/.installed
	.venv/bin/python -m pip install --quiet -r requirements.txt -e '.[$*]'
	@touch $@
