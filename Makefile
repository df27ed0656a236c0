# Every target makes its own environment first. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
SCRIPTS = $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN = $(VENV)/$(SCRIPTS)
FLOORS ?= .venv-floors
FLOORS_BIN = $(FLOORS)/$(SCRIPTS)

.PHONY: demo test quick floors lint validate bench gallery

demo: $(VENV)/.product
	$(BIN)/corridor demo

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

quick: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow"

# The tests, with each library at the lowest version that pyproject.toml allows. The tools that only
# the tests need come second, at whatever version fits. Old libraries call what newer ones have
# deprecated, which is no fault of ours. ARGS picks tests.
floors:
	$(PYTHON) -m venv --clear $(FLOORS)
	$(FLOORS_BIN)/pip install --quiet uv
	$(FLOORS_BIN)/uv pip compile --quiet --python $(FLOORS) --resolution lowest-direct \
		--extra cluster --extra pdf pyproject.toml --output-file $(FLOORS)/lowest.txt
	$(FLOORS_BIN)/uv pip install --quiet --python $(FLOORS) --constraint $(FLOORS)/lowest.txt --editable ".[dev]"
	$(FLOORS_BIN)/pytest -W ignore::DeprecationWarning -W ignore::PendingDeprecationWarning $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: $(VENV)/.dev
	$(BIN)/python -m tests.validation $(ARGS)

bench: $(VENV)/.bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

gallery: $(VENV)/.dev
	$(BIN)/python -m maps.gallery $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev,$*]"
	touch $@
