PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

PYTEST = $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo test lint docs coverage

demo: $(VENV)/.demo
	$(BIN)/dynsparse demo

# Warming first spares each of the tests' processes the same compiling.
test: $(VENV)/.test
	$(BIN)/dynsparse warm
	$(PYTEST)

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: $(VENV)/.test
	$(BIN)/mkdocs build --strict --quiet

# Only uncompiled kernels can be traced. They are slow, so the tests of accuracy are left out.
coverage: $(VENV)/.test
	NUMBA_DISABLE_JIT=1 $(PYTEST) --cov -m "not compiled" tests/library

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra, so that it is installed again only when pyproject.toml changes.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
