PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
READY := $(VENV)/.ready

.PHONY: demo test test-long test-whole lint

demo: $(INSTALLED)
	$(BIN)/embecg demo

test: $(READY)
	$(BIN)/pytest -n auto

test-long: $(READY)
	$(BIN)/pytest -n auto -m long

test-whole: $(READY)
	$(BIN)/pytest -n auto -m long --whole

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tools/check_board_types.py
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(INSTALLED): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(READY): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $(INSTALLED) $@
