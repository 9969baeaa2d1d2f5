PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: run test test-all lint bench

## Serve on 127.0.0.1:8000. Give options as ARGS="--port 9000".
run: $(VENV)/installed
	@$(BIN)/entrowatch serve $(ARGS)

## The tests that need nothing but Python.
test: $(VENV)/installed-test
	$(PYTEST) $(ARGS)

## All tests. They need chromium, prometheus, prometheus-alertmanager and redis-server on the PATH.
test-all: $(VENV)/installed-test
	$(PYTEST) -m "" $(ARGS)

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

## Every speed and memory target. It needs wrk and prometheus on the PATH.
bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	@echo "Making the virtual environment $(VENV)"
	@$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Downloading and installing the dependencies into $(VENV). This takes about a minute, once."
	@$(INSTALL) .
	@touch $@

$(VENV)/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV), with the $* extra"
	@$(INSTALL) ".[$*]"
	@touch $@ $(VENV)/installed
