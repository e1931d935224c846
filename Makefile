PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo quick test lint bench

demo: $(VENV)/.installed
	$(BIN)/python examples/solar_battery.py

quick: lint
	$(BIN)/python -m pytest -q -n auto --dist worksteal --quick

test: $(VENV)/.installed-for-tests
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: $(VENV)/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.installed-for-tests
	$(BIN)/python -m pip install -q -e ".[peers]"
	$(BIN)/python -m pytest bench

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[test]"
	touch $@
