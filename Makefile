PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo test test-quick lint docs test-lowest

install: $(VENV)/.installed

demo: $(VENV)/.installed
	$(BIN)/dckp-tuner experiment C15-paper R15-paper --generate 90 --repeats 2 --runs 400 --work-limit 10000 --out demo

test: $(VENV)/.installed-test
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal

test-quick: $(VENV)/.installed-test
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal -m "not slow"

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Writes site/. A broken link or a page outside the navigation is an error.
docs: $(VENV)/.installed-test
	$(BIN)/mkdocs build

# Whether the lower bounds in pyproject.toml are true. It is not part of CI.
LOWEST ?= .venv-lowest
SMOKE := tests/test_released_formats.py tests/test_released_interface.py tests/tuner/api/test_kinds.py \
	tests/tuner/api/test_cluster.py tests/tuner/space tests/instances/test_tables.py \
	tests/tuner/cli/test_usage.py tests/tuner/study/test_optuna_file.py tests/heuristics/scip/test_settings.py
test-lowest: $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[dask]'
	$(BIN)/uv pip install --quiet --python $(LOWEST) pytest hypothesis networkx
	$(LOWEST)/bin/pytest $(SMOKE)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[test]'
	touch $@ $(VENV)/.installed
