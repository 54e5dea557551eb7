PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile \
	--constraint requirements.txt

.PHONY: demo test quick lint docs benchmark pin

demo: .venv/with-package
	$(BIN)/trm compare traffic-light --out demo --seed 1

test: .venv/with-dev
	$(BIN)/pytest -n auto

quick: .venv/with-dev
	$(BIN)/pytest -n auto -m "not slow"

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# The theme announces its successor at every build, unless this variable is set.
docs: .venv/with-docs
	$(BIN)/python -m tools.reference
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

benchmark: .venv/with-benchmark
	$(BIN)/python -m experiments.benchmark $(ARGS)

# Needs uv.
pin:
	uv pip compile pyproject.toml --extra dev --extra docs --universal --python-version 3.11 \
		--upgrade --no-annotate --custom-compile-command "make pin" --output-file requirements.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/with-package: pyproject.toml requirements.txt | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

# The package with one of its extras.
.venv/with-%: pyproject.toml requirements.txt | $(BIN)/pip
	$(INSTALL) --editable ".[$*]"
	touch $@
