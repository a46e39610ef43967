PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
DEMO := build/demo
CASES := fixtures/conformance

.PHONY: demo test lint bench

demo: $(VENV)/has-base
	$(BIN)/cpml-uti stamp $(CASES)/trades $(CASES)/answers --parties $(CASES)/parties.csv \
		--ledger $(DEMO)/ledger.db --out $(DEMO)/stamped
	@echo "The stamped documents are in $(DEMO)/stamped."

test: $(VENV)/has-test
	$(BIN)/pytest -n auto --dist worksteal $(PYTEST_OPTIONS)

lint: $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

bench: $(VENV)/has-test
	$(BIN)/python -m benchmarks $(ONLY)

$(VENV)/has-base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/has-test $(VENV)/has-lint: $(VENV)/has-%: $(VENV)/has-base
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
