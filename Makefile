PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Most tests wait for other processes, so more workers than cores still pay.
PYTEST := $(BIN)/pytest --quiet --numprocesses 3 --dist loadfile
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock
SOURCES := pyproject.toml requirements.lock setup.py $(wildcard storage/gf/native/*)

# Without cached bytecode, each of a cluster's processes takes seconds to start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo up down test slow-test exhaustive-test fault-test docker-test clients-test
.PHONY: browser-test lint bench lock clean

demo: $(VENV)/.base  ## Kill a node under real files, and compare repair costs
	$(BIN)/lrcstore drill --compare rs:n=14,k=10

up: $(VENV)/.base  ## Leave a 16-node cluster running
	$(BIN)/lrcstore up --racks 4 --detach

down: $(VENV)/.base  ## Stop it
	$(BIN)/lrcstore down

test: $(VENV)/.test
	$(PYTEST) -m "not (slow or faults or docker or clients or browser)"

slow-test: $(VENV)/.dev
	$(PYTEST) -m "slow and not exhaustive"

exhaustive-test: $(VENV)/.test
	$(PYTEST) --dist load -m exhaustive

fault-test: $(VENV)/.dev
	$(PYTEST) -m "faults and not slow"

docker-test: $(VENV)/.dev
	$(PYTEST) --numprocesses 0 -m "docker and not slow"

clients-test: $(VENV)/.dev
	$(PYTEST) -m "clients and not slow"

browser-test: $(VENV)/.dev
	$(PYTEST) -m "browser and not slow"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench  ## Needs curl and wrk. BENCH_FLAGS=--json for JSON
	$(BIN)/python -m benchmarks $(BENCH_FLAGS)

lock:  ## Needs uv
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml -o requirements.lock

clean:
	rm -rf $(VENV) build dist *.egg-info storage/gf/*.so

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: $(SOURCES) | $(BIN)/python
	$(INSTALL) -e .
	@$(BIN)/python -m compileall -q lrcstore gateway nodes storage
	@touch $@

$(VENV)/.%: $(SOURCES) | $(BIN)/python
	$(INSTALL) --no-compile -e '.[$*]'
	@touch $@ $(VENV)/.base $(if $(filter dev,$*),$(VENV)/.test)
