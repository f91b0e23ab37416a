# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
BENCH ?= cases tests/cases/paper tests/cases/edges tests/cases/loops
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test test-checker lint checker bench

# Prove the paper's switched example safe with filled cells, then check the certificate on its own.
demo: $(VENV)/.product
	$(BIN)/exactfalsify verify examples/switched.toml --algorithm mixed -o build/switched.cert.json
	$(BIN)/exactcheck build/switched.cert.json --expect safe

test: $(VENV)/.tools
	$(BIN)/python -m pytest -q -n auto --maxprocesses 8

# The checker's tests must take every branch, and pass with `assert` switched off.
test-checker: $(VENV)/.tools
	$(BIN)/python -m pytest -q -n auto --maxprocesses 8 tests/checker --cov=exactcheck --cov-branch \
		--cov-fail-under=100 --cov-report=term-missing:skip-covered
	$(BIN)/python -O -m pytest -q -n auto --maxprocesses 8 tests/checker -W ignore::pytest.PytestConfigWarning

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The checker as one file. It needs only Python: python3 build/exactcheck.pyz CERT
checker:
	mkdir -p build
	$(PYTHON) tools/build_zipapp.py build/exactcheck.pyz

# Choose another benchmark with, for instance, make bench BENCH="z3 tests/cases/near"
bench: $(VENV)/.tools
	$(BIN)/python -m benchmarks $(BENCH)

$(VENV)/.product: pyproject.toml
	sh tools/prerequisites.sh $(PYTHON)
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(INSTALL) '.[dev]'
	touch $@
