# Each target builds what it needs in .venv, from the versions pinned in requirements/.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Wheels only: where one is missing, pip says so at once, and does not compile for minutes.
INSTALL := $(BIN)/python -m pip --quiet --disable-pip-version-check install --only-binary :all:

.PHONY: run test lint bench docs sample clean

run: $(VENV)/run.done
	@$(BIN)/capctl rebalance --index XLK --date 2025-03

test: $(VENV)/dev.done
	$(BIN)/python -m pytest --numprocesses auto

lint: $(VENV)/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Compiled first, as pip leaves an installed package, and as the peers are.
bench: $(VENV)/bench.done
	$(BIN)/python -m compileall -q capctl
	$(BIN)/python benchmarks/run.py

docs: $(VENV)/run.done
	$(BIN)/python scripts/make_docs.py

sample: $(VENV)/run.done
	$(BIN)/python scripts/make_sample_data.py

clean:
	rm -rf $(VENV) .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(VENV)/run.done: requirements/run.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "capctl needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	@echo "Installing capctl into $(VENV)" >&2
	@$(PYTHON) -m venv $(VENV)
	@$(INSTALL) --requirement requirements/run.txt
	@$(INSTALL) --no-deps --no-build-isolation --editable .
	@touch $@

$(VENV)/%.done: requirements/%.txt $(VENV)/run.done
	@$(INSTALL) --constraint requirements/run.txt --requirement $<
	@touch $@
