# `make demo` and `make test` set up all that they need, given Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
CORES ?= 2
LOWEST ?= .venv-lowest

BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest

.PHONY: demo test setup lint format test-install test-cluster test-conda test-lowest

demo: $(VENV)/.runtime
	$(BIN)/addiv simulate results/cohort
	$(BIN)/addiv run results/cohort/config.yaml --out results --cores $(CORES)

test: setup
	$(PYTEST) -n $(CORES) --dist loadfile

setup: $(VENV)/.development

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile rules

format: setup
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile rules

# Installs a wheel, and the last commit from a git URL, into fresh environments.
test-install: setup
	$(PYTEST) -m install tests/workflow

# Needs root on Debian or Ubuntu: it installs Slurm, runs it on loopback and stops it.
test-cluster: setup
	bash tests/workflow/with-slurm.sh $(PYTEST) -m cluster tests/workflow

# Needs conda on the path. It builds envs/environment.yaml, and runs jobs in it.
test-conda: setup
	$(PYTEST) -m conda tests/workflow

# The tests, with each dependency at its lower bound in pyproject.toml. Needs Python 3.11.
test-lowest: $(LOWEST)/.lowest
	$(LOWEST)/bin/python -m pytest -n $(CORES) --dist loadfile

$(LOWEST)/.lowest: envs/lowest.py pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet $$($(PYTHON) envs/lowest.py)
	$(LOWEST)/bin/pip install --quiet --no-deps --editable . $$($(PYTHON) envs/lowest.py slurm)
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "addiv needs Python 3.11 or later: try make PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: envs/requirements.txt pyproject.toml | $(BIN)/python
	$(PIP) --requirement envs/requirements.txt
	$(PIP) --no-deps --no-build-isolation --editable .
	$(BIN)/addiv compile
	touch $@

$(VENV)/.development: envs/requirements-dev.txt $(VENV)/.runtime
	$(PIP) --requirement envs/requirements.txt --requirement envs/requirements-dev.txt
	touch $@
