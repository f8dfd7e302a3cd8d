# Every target sets up what it needs in .venv, starting from Python 3.11+ and make.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint bench study system

demo: .venv/.demo system
	$(BIN)/nightrisk demo demo

test: .venv/.dev system
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench system
	$(BIN)/python -m benchmarks $(ARGS)

study: .venv/.bench
	$(BIN)/python -m benchmarks.study $(ARGS)

system: $(BIN)/python
	@sh scripts/ensure-pango.sh $(BIN)/python

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.demo .venv/.dev .venv/.bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$(patsubst .%,%,$(@F))]'
	@touch $@
