PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow test-all check docs pictures benchmark

run: .venv/run.done
	$(BIN)/python app.py $(ARGS)

test: .venv/dev.done
	$(BIN)/python -m pytest -n 2 --dist loadfile -m 'not thorough' $(ARGS)

test-slow: .venv/dev.done
	$(BIN)/python -m pytest -n 2 --dist loadfile -m thorough $(ARGS)

test-all: .venv/dev.done
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

check: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: .venv/dev.done
	$(BIN)/python -m tools.api_page
	$(BIN)/python -m components.manual site

pictures: .venv/dev.done
	$(BIN)/python -m tools.pictures

benchmark: .venv/dev.done
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Macroscape needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/run.done: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev.done: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/run.done
