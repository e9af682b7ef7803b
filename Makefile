PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
export PYTHONPATH := $(CURDIR)

.PHONY: run check test lint pytest doctest docs peers bench

$(VENV)/.runtime: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --prefer-binary --editable ".[passagemath]"
	touch $@

$(VENV)/.tools: $(VENV)/.runtime
	$(BIN)/pip install --quiet --prefer-binary --editable ".[test,docs]"
	touch $@

run: $(VENV)/.runtime
	sage-symmetry "u_t + u*u_x = u_xx"

check: lint
	pytest -q -n 2 --dist loadfile -m "not slow"

test: lint docs doctest pytest

lint: $(VENV)/.tools
	ruff check .
	ruff format --check .
	mypy

pytest: $(VENV)/.tools
	pytest -q -n 2 --dist loadfile

doctest: $(VENV)/.tools
	python docs/collect_examples.py build/pages
	sage -t --long -p 2 sage_symmetry doctests build/pages

docs: $(VENV)/.tools
	sphinx-build -q -W --keep-going -b html docs docs/_build

# The peers need Python 3.12 or later. `make bench BENCH=--help` lists the parts and options.
PEER_PYTHON ?= $(shell for name in python3.12 python3.13 python3.14 python3; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo $$name && break; done)

peers:
	@if test -e $(PEERS)/.installed; then :; \
	elif test -x $(PEERS)/bin/python || test -n "$(PEER_PYTHON)"; then \
		{ test -x $(PEERS)/bin/python || $(PEER_PYTHON) -m venv $(PEERS); } && \
		$(PEERS)/bin/pip install --quiet "delierium==2.6.*" "DifferentialAlgebra==6.0" && touch $(PEERS)/.installed; \
	else echo "No Python 3.12+ on PATH or in PEER_PYTHON: running without the peers." >&2; fi

bench: $(VENV)/.runtime peers
	@python benchmarks/run.py $$(test -e $(PEERS)/.installed && echo --peers $(PEERS)/bin/python) $(BENCH)
