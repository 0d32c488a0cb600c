# Each target makes the environment that it needs, in $(VENV), from Python 3.11+ and Java 17 or 21.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
DEMO := build/demo

.PHONY: demo test matrix lint install dist clean

# spark-submit finds Spark through the first Python on the PATH.
demo: export PATH := $(abspath $(BIN)):$(PATH)
demo: export SPARK_LOCAL_IP := 127.0.0.1
demo: $(VENV)/.has-spark
	@echo "Generating 200,000 signed edges in two camps, with 5% of the signs flipped."
	@$(BIN)/signedspark generate --nodes 5000 --edges 200000 --out $(DEMO)/edges --overwrite >/dev/null
	@echo "The first run also compiles the kernels."
	$(BIN)/spark-submit --properties-file conf/local.conf jobs/evaluate.py $(DEMO)/edges --out $(DEMO)/result --overwrite

# For a part of the suite: make test ARGS="-m 'not spark and not deployment'"
test: install
	$(BIN)/python -m pytest $(ARGS)

# Every test, and every Spark test again on Spark 3.5 and under Spark Connect, in fresh environments.
matrix:
	.ci/run --matrix

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: $(VENV)/.has-dev

# Spark ships a .zip to its executors but not a .whl, though a wheel is one.
dist: $(VENV)/pyvenv.cfg
	rm -rf dist
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .
	cp dist/signedspark-*.whl dist/signedspark.zip

# Numba keeps its compiled code in __pycache__.
clean:
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find signedspark tests benchmarks jobs -name __pycache__ -prune -exec rm -rf {} +

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed; name one with make PYTHON=...")'
	@$(PYTHON) -m venv "$(VENV)" || { rm -f "$@"; exit 1; }

$(VENV)/.has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing signedspark[$*] into $(VENV). Spark is a download of about 450 MB."
	@$(INSTALL) --editable ".[$*]"
	@touch "$@"
