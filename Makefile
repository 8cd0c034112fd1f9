# Every target makes its own environment in .venv, from the versions in constraints.txt.
PYTHON ?= python$(shell cat .python-version)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo live test test-all lint figures constraints clean

demo: $(VENV)/.sim  ## The same traffic without and with advice
	$(BIN)/rsu-sim demo

live: $(VENV)/.sim  ## Real time, with the dashboard, until Ctrl-C
	$(BIN)/rsu-sim demo --live

test: $(VENV)/.dev  ## The tests that need no PyTorch, browser or system broker
	$(BIN)/pytest -n 2 -m "not slow"

test-all: $(VENV)/.train  ## The other tests too
	$(BIN)/pytest -n 2 $(TESTS)

lint: $(VENV)/.train
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: $(VENV)/.dev  ## The figures in docs/
	$(BIN)/python benchmarks/figures.py

constraints: $(VENV)/.train  ## Pin what is installed now
	$(BIN)/python -m pip freeze --exclude-editable | sed 's/+cpu$$//' > constraints.txt

clean:
	rm -rf $(VENV) build dist out

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 14))' || \
		{ echo "Python 3.14 is needed. Name it: make PYTHON=/path/to/python3.14"; exit 1; }
	@$(PYTHON) -m venv $(VENV) || { scripts/apt-install.sh $(notdir $(PYTHON))-venv && $(PYTHON) -m venv $(VENV); }

$(VENV)/.sim: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing the service and SUMO into $(VENV)"
	$(INSTALL) --editable ".[sim]"
	@$(BIN)/python -c 'import libsumo' 2>/dev/null || \
		scripts/apt-install.sh libx11-6 libxext6 libxrender1 libgl1 libatomic1
	@$(BIN)/python -c 'import libsumo'
	@touch $@

$(VENV)/.dev: $(VENV)/.sim
	$(INSTALL) --editable ".[dev]"
	@touch $@

$(VENV)/.train: $(VENV)/.dev
	$(INSTALL) --editable ".[train]"
	@touch $@
