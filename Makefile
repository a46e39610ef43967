PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
DEMO := build/demo
CASES := fixtures/conformance
ALDER := fixtures/back-office/alder
MONTH := fixtures/month-end
IN_DEMO = --config $(DEMO)/cpml-uti.toml

.PHONY: demo test lint bench

# Without bytecode, each process that a test or the demo starts would compile all its modules.
unexport PYTHONDONTWRITEBYTECODE

# The marks of its ledgers lie beside them, so deleting the folder starts the demo afresh.
demo: export XDG_STATE_HOME := $(abspath $(DEMO))/state
demo: $(VENV)/has-base
	rm -rf $(DEMO)
	$(BIN)/cpml-uti init $(DEMO) --name Alder --lei ZZZ900ALDER000000015
	cp $(ALDER)/parties.csv $(DEMO)/parties.csv
	@printf '\nFirst, a Test document of each kind of trade, between invented firms.\n'
	$(BIN)/cpml-uti stamp $(CASES)/trades $(CASES)/answers --parties $(CASES)/parties.csv \
		--out $(DEMO)/stamped $(IN_DEMO)
	@printf '\nThe stamped documents are in %s.\n' "$(DEMO)/stamped"
	@printf '\nNow one of the firms, Alder, issues UTIs for a table of Live trades.\n'
	$(BIN)/cpml-uti generate efet --table $(ALDER)/trades.csv $(IN_DEMO)
	@printf '\nThis is its work list on the next morning.\n'
	$(BIN)/cpml-uti todo --at 2026-03-03T08:00Z $(IN_DEMO)
	@printf '\nLater in the month it does more trades, and takes in what the repository answers.\n'
	$(BIN)/cpml-uti generate efet --table $(MONTH)/trades.csv $(IN_DEMO)
	$(BIN)/cpml-uti track $(MONTH)/receipts $(IN_DEMO) || test $$? = 1  # one is rejected
	@printf '\nThis is how the month stands. The report for its auditor is %s.\n' "$(DEMO)/march.html"
	$(BIN)/cpml-uti status --month 2026-03 --at 2026-04-01T08:00Z --report $(DEMO)/march.html $(IN_DEMO)

test: $(VENV)/has-test
	$(BIN)/pytest -n auto --dist worksteal $(if $(ALL),,-m 'not thorough') $(PYTEST_OPTIONS)

lint: $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

bench: $(VENV)/has-test $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(ONLY)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/pip install --quiet --editable .
	@touch $@

# Few of these packages' modules are ever loaded, so they are compiled on use.
$(VENV)/has-test $(VENV)/has-lint $(VENV)/has-bench: $(VENV)/has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/pip install --quiet --no-compile --editable '.[$*]'
	@touch $@
