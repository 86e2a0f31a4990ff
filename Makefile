PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
# IBM's current client cannot be installed beside pennylane-qiskit, so it has its own environment.
CURRENT := $(abspath $(VENV))/current

.PHONY: run docs notebooks test lint types layers test-current

run: $(VENV)/.core
	$(BIN)/qcva run

test: lint types layers docs test-current
	$(BIN)/pytest -n 2 --dist worksteal

# The manual, as a site in build/site. Its reference is read from the installed layout.
docs: $(VENV)/.dev
	rm -rf build/installed && mkdir -p build/installed && cp -R qcva_pl build/installed
	cp -R training estimators hardware build/installed/qcva_pl
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# The site shows the outputs that are stored in the notebooks. This runs them again.
notebooks: $(VENV)/.dev
	$(BIN)/jupyter-nbconvert --to notebook --execute --inplace --coalesce-streams \
		--ExecutePreprocessor.record_timing=False docs/notebooks/*.ipynb

# The tests that use Qiskit, under IBM's current client. Q-CTRL's catalog holds that client back, so
# the newest one is then laid over it, for the tests of jobs that go wrong.
test-current: $(VENV)/.current
	$(CURRENT)/bin/pytest -n 2 --dist worksteal -m qiskit tests/hardware
	PYTHONPATH=$(CURRENT)/newest $(CURRENT)/bin/pytest tests/hardware/test_recovery.py \
		-k "not qctrl and not mitigated"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and import-linter follow the installed layout only, so they check a copy arranged that way.
AS_INSTALLED = stage=$$(mktemp -d) && trap 'rm -rf "$$stage"' EXIT && \
	cp -R qcva_pl "$$stage" && cp -R training estimators hardware "$$stage/qcva_pl" && cd "$$stage"

types: $(VENV)/.dev
	$(AS_INSTALLED) && $(BIN)/mypy --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" -p qcva_pl

layers: $(VENV)/.dev
	$(AS_INSTALLED) && $(BIN)/lint-imports --no-cache --no-logo "$(CURDIR)/.importlinter"

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet torch==2.13.0 --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.core
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

$(VENV)/.current: $(VENV)/.core
	$(PYTHON) -m venv $(CURRENT)
	$(CURRENT)/bin/pip install --quiet torch==2.13.0 --editable ".[qctrl-current]" \
		hypothesis pytest pytest-xdist
	$(CURRENT)/bin/pip install --quiet --no-deps --upgrade --target $(CURRENT)/newest \
		"qiskit-ibm-runtime<0.53"
	touch $@
