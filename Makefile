PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark pin

demo: .venv/installed
	$(BIN)/trm compare traffic-light --out demo --seed 1

test: .venv/installed
	$(BIN)/pytest -n auto

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

benchmark: .venv/installed
	$(BIN)/pip install --quiet --constraint requirements.txt --editable ".[benchmark]"
	$(BIN)/python -m experiments.benchmark $(ARGS)

# Needs uv.
pin:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --upgrade \
		--no-annotate --custom-compile-command "make pin" --output-file requirements.txt

.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements.txt --editable .
	touch $@
