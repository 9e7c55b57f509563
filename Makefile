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

# Only uncompiled kernels can be traced. They are slow, so a second run has all the tests compiled.
coverage: $(VENV)/.test
	NUMBA_DISABLE_JIT=1 $(PYTEST) --dist load --cov --cov-report= -k "not shard" \
		tests/library/engine/test_state_machine.py tests/library/engine/test_support.py \
		tests/library/core/test_hypergraph.py tests/test_docs.py::test_docstrings
	$(PYTEST) --cov --cov-append

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra, so that it is installed again only when pyproject.toml changes.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
