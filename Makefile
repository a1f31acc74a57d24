PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
KERNEL_SOURCES := setup.py $(wildcard $(addprefix cython_ext/railwatch_kernels/*.,pyx pxd pxi h))

.PHONY: install demo test lint asan package-check bench lowest soak schemas catalogues lock

install: .venv/installed ## Install the `railwatch` command into .venv

demo: install ## Play the demo line
	$(BIN)/railwatch demo

test: .venv/dev-installed ## Run the tests; those whose servers are missing skip
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/dev-installed ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

asan: .venv/dev-installed ## Run the kernels' tests under AddressSanitizer
	sh tests/asan.sh

package-check: .venv/dev-installed ## Try a wheel of the committed files outside the checkout
	sh tests/package.sh

lowest: .venv/dev-installed ## Run the tests on the lowest declared versions
	sh tests/lowest.sh

soak: .venv/dev-installed ## Run the long form of the failure tests
	$(BIN)/pytest -m soak tests/system

bench: .venv/dev-installed ## Measure speed and memory against their baselines
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.streaming
	$(BIN)/python -m benchmarks.history

schemas: .venv/dev-installed ## Rewrite the JSON Schemas from the source
	$(BIN)/python schemas/generate.py

catalogues: .venv/dev-installed ## Bring the translations' files in line with the source
	$(BIN)/python tools/catalogues.py

lock: ## Rewrite requirements.lock with the newest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/pip install --quiet '.[dev]'
	build/lock/bin/pip freeze --all --exclude railwatch --exclude pip > requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The kernels are built in .venv itself, so that the lock holds for Cython too.
.venv/installed: pyproject.toml requirements.lock $(KERNEL_SOURCES) | $(BIN)/python
	$(PIP) install --quiet --constraint requirements.lock setuptools Cython
	$(PIP) install --quiet --constraint requirements.lock --no-build-isolation --editable .
	touch $@

.venv/dev-installed: .venv/installed
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['dev'], sep='\n')" > .venv/dev.txt
	$(PIP) install --quiet --constraint requirements.lock --requirement .venv/dev.txt
	touch $@
