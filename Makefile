PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
DEMO := build/demo
CASES := fixtures/conformance
ALDER := fixtures/back-office/alder
AS_ALDER = --config $(ALDER)/cpml-uti.toml --ledger $(DEMO)/alder.db

.PHONY: demo test lint bench

demo: $(VENV)/has-base
	$(BIN)/cpml-uti stamp $(CASES)/trades $(CASES)/answers --parties $(CASES)/parties.csv \
		--ledger $(DEMO)/ledger.db --out $(DEMO)/stamped
	@printf '\nThe stamped documents are in %s.\n' "$(DEMO)/stamped"
	@printf '\nNow an invented firm, Alder, issues UTIs for a table of trades.\n'
	$(BIN)/cpml-uti generate efet --table $(ALDER)/trades.csv $(AS_ALDER)
	@printf '\nThis is its work list on the next morning.\n'
	$(BIN)/cpml-uti todo --at 2026-03-03T08:00Z $(AS_ALDER)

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
