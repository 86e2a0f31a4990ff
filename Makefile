PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: run docs test lint types layers

run: $(VENV)/.core
	$(BIN)/qcva run

test: lint types layers docs
	$(BIN)/pytest -n 2 --dist worksteal

# The manual, as a site in build/site. Its reference is read from the installed layout.
docs: $(VENV)/.dev
	rm -rf build/installed && mkdir -p build/installed && cp -R qcva_pl build/installed
	cp -R training estimators hardware build/installed/qcva_pl
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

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
