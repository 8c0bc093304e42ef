STUDY ?= fixtures/demo
OUT ?= out
REFERENCE ?= ../shared/reference
DATA ?= ../shared/data
PYTHON ?= python3
VENV ?= .venv

BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
UV := $(shell command -v uv 2>/dev/null)
INSTALL := $(if $(UV),uv pip install --quiet --compile-bytecode --python "$(BIN)/python","$(BIN)/python" -m pip install --quiet)

.PHONY: tlf test lint validate bench lock qc

tlf: $(VENV)/.ready
	@"$(BIN)/python" -m tlf build "$(STUDY)" $(if $(SDTM),--sdtm "$(SDTM)") --out "$(OUT)" $(ARGS)

test: $(VENV)/.ready-dev
	"$(BIN)/python" -m pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/.ready-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

validate: $(VENV)/.ready-dev
	@"$(BIN)/python" -m tests.validation "$(REFERENCE)" "$(DATA)" $(ARGS)

# The peers go into an environment of their own. The one in R is used if it is there: Debian's r-cran-glmmtmb.
bench:
	@$(MAKE) --no-print-directory VENV=.venv-bench .venv-bench/.ready-peers
	@.venv-bench/bin/python -m benchmarks "$(REFERENCE)" "$(DATA)" $(ARGS)

# Independent programs derive the demo again, and are compared with production.
qc: $(VENV)/.ready
	@"$(BIN)/python" -m tlf build fixtures/demo --out "$(OUT)"
	@"$(BIN)/python" -B fixtures/demo/qc/run.py "$(OUT)" "$(OUT)/qc"

# Pins every dependency, for all systems and Python versions. Run it after a change to those in pyproject.toml.
lock: $(VENV)/.ready-dev
	"$(BIN)/uv" pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --extra dev pyproject.toml -o requirements.txt

$(VENV)/.ready: pyproject.toml requirements.txt
	@echo "Setting up $(VENV) ..."
	@test -d "$(BIN)" || $(if $(UV),uv venv --quiet --seed --python ">=3.11","$(PYTHON)" -m venv) "$(VENV)"
	@$(INSTALL) -c requirements.txt -e .
	@"$(BIN)/python" -m compileall -q adam tlf
	@touch "$@"

$(VENV)/.ready-dev: $(VENV)/.ready
	@$(INSTALL) -c requirements.txt -e ".[dev]"
	@touch "$@"

$(VENV)/.ready-peers: $(VENV)/.ready
	@$(INSTALL) -c requirements.txt "rtflite==2.6.*"
	@touch "$@"
