# Each target builds what it needs in .venv, from the versions pinned in requirements/.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check

.PHONY: run test lint bench docs sample clean

run: .venv/run.done
	@$(BIN)/capctl rebalance --index XLK --date 2025-03

test: .venv/dev.done
	$(BIN)/python -m pytest --numprocesses auto

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Compiled first, as pip leaves an installed package, and as the peers are.
bench: .venv/bench.done
	$(BIN)/python -m compileall -q capctl
	$(BIN)/python benchmarks/run.py

docs: .venv/run.done
	$(BIN)/python scripts/make_docs.py

sample: .venv/run.done
	$(BIN)/python scripts/make_sample_data.py

clean:
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache .hypothesis

.venv/run.done: requirements/run.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "capctl needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	@echo "Installing capctl into .venv" >&2
	@$(PYTHON) -m venv .venv
	@$(PIP) install --requirement requirements/run.txt
	@$(PIP) install --no-deps --no-build-isolation --editable .
	@touch $@

.venv/%.done: requirements/%.txt .venv/run.done
	@$(PIP) install --constraint requirements/run.txt --requirement $<
	@touch $@
