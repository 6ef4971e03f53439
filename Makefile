PYTHON ?= python3
VENV ?= .venv
PORT ?= 8000
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
# The kernels are compiled once, before several processes would all do it.
COMPILE := $(BIN)/python -m workers.warmup
# Most installed modules are never imported, so Python is left to write the bytecode of those that are.
# Where Numba has no wheels, pip says so, and does not try to build LLVM's bindings.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt \
	--only-binary llvmlite,numba,numpy,scipy
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-all lint bench skill learn trials papers chaos generated lock tools

run: $(VENV)/.run  ## Serve on 127.0.0.1, in embedded mode
	$(BIN)/epifit serve --port $(PORT)

test: $(VENV)/.test  ## The quick tests
	$(COMPILE)
	$(PYTEST) -m 'not slow' $(ARGS)

test-all: $(VENV)/.dev  ## With faults, clients, the browser, Postgres and the real data
	$(COMPILE)
	$(PYTEST) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: $(VENV)/.dev $(VENV)/covsirphy/.installed $(VENV)/samplers/.installed $(VENV)/particles/.installed $(VENV)/chronos/.ready  ## The figures of docs/performance.md
	$(COMPILE)
	missed=0; \
	$(BIN)/python -m benchmarks.speed $(VENV)/covsirphy/bin/python || missed=1; \
	$(BIN)/python -m benchmarks.posteriors $(VENV)/samplers/bin/python || missed=1; \
	$(BIN)/python -m benchmarks.stochastic.speed $(VENV)/samplers/bin/python $(VENV)/particles/bin/python || missed=1; \
	$(BIN)/python -m benchmarks.scale $(VENV)/chronos/bin/python || missed=1; \
	$(BIN)/python -m benchmarks.models || missed=1; \
	$(BIN)/python -m benchmarks.signals.speed || missed=1; \
	$(BIN)/python -m benchmarks.this_week || missed=1; \
	$(BIN)/python -m benchmarks.limits || missed=1; \
	exit $$missed

skill: $(VENV)/.dev  ## Every model's scores on the Italian data
	$(BIN)/python -m benchmarks.skill

learn: $(VENV)/.dev  ## The network of auto
	$(BIN)/python -m training $(EXAMPLES)

trials: $(VENV)/.dev $(if $(CHRONOS),$(VENV)/chronos/.ready)  ## Its scores in docs/forecasts.md; CHRONOS=1 adds Chronos-2's
	$(BIN)/python -m benchmarks.trials $(EXAMPLES) $(if $(CHRONOS),--chronos $(VENV)/chronos/bin/python)

# It holds both rivals of auto.
$(VENV)/chronos/.ready: Makefile
	$(PYTHON) -m venv --clear $(VENV)/chronos
	$(VENV)/chronos/bin/python -m pip install --quiet torch==2.13.0 chronos-forecasting==3.0.0 statsforecast==2.1.1
	touch $@

papers: $(VENV)/.dev  ## The figures of docs/papers.md
	$(BIN)/python -m benchmarks.papers

chaos: $(VENV)/.dev  ## 1,000 jobs through 50 faults, and each fault in each state of the workers
	CI=true EPIFIT_TEST_CHAOS=long $(BIN)/pytest -s tests/stack/test_chaos.py tests/stack/test_states.py

generated: $(VENV)/.dev  ## openapi/openapi.json, and the reference of the models
	$(BIN)/python -m service.generated

lock:  ## Pin today's versions in constraints.txt
	$(PYTHON) -m venv --clear $(VENV)/lock
	$(VENV)/lock/bin/python -m pip install --quiet --editable '.[dev]'
	$(VENV)/lock/bin/python -m pip list --format freeze --exclude epifit --exclude pip --exclude setuptools \
		| $(PYTHON) scripts/lock.py > constraints.txt

# Debian's Python comes without ensurepip, so there pip is borrowed from the system if it has one.
$(BIN)/pip:
	@$(PYTHON) scripts/check_platform.py
	$(PYTHON) -m venv $(VENV) || { $(PYTHON) -m venv --without-pip $(VENV) && $(PYTHON) -m pip --python $(BIN)/python install pip; }

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.test: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[test]'
	@touch $@ $(VENV)/.run

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.test $(VENV)/.run

# CovsirPhy is only raced against, so it gets an environment of its own.
$(VENV)/covsirphy/.installed:
	$(PYTHON) -m venv $(VENV)/covsirphy
	$(VENV)/covsirphy/bin/python -m pip install --quiet covsirphy==3.1.2
	@touch $@

$(VENV)/samplers/.installed: Makefile
	$(PYTHON) -m venv $(VENV)/samplers
	$(VENV)/samplers/bin/python -m pip install --quiet jax==0.10.2 numpyro==0.22.0 emcee==3.1.6 arviz-stats==0.8.0 \
		pypomp==1.1.0 gillespy2==1.8.3 scons==4.11.1
	@touch $@

# It needs an older NumPy than JAX does.
$(VENV)/particles/.installed:
	$(PYTHON) -m venv $(VENV)/particles
	$(VENV)/particles/bin/python -m pip install --quiet particles==0.4
	@touch $@

# The generators of clients, and axe. Tests that need them skip without them.
tools: $(VENV)/tools/.installed

$(VENV)/tools/.installed: tests/clients/package.json | $(BIN)/pip
	$(PYTHON) -m venv $(VENV)/tools
	$(VENV)/tools/bin/python -m pip install --quiet openapi-python-client==0.28.0
	cp tests/clients/package.json $(VENV)/tools/
	npm install --prefix $(VENV)/tools --silent --no-package-lock --no-audit --no-fund --ignore-scripts
	@touch $@
