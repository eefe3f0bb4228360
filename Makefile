# `make demo` and `make test` each install what they need into .venv, and then run.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
R_KERNEL := $(VENV)/share/jupyter/kernels/ir/kernel.json

export RETICULATE_PYTHON := $(abspath $(BIN)/python)

.PHONY: demo check test setup lint types pytest test-r citation wheel format
.PHONY: book book-clean book-draft test-book test-site
.NOTPARALLEL:

demo: $(VENV)/.core
	$(BIN)/python examples/election.py

# These tests simulate little, and need no R.
QUICK := nnscit tests/_storage tests/_support tests/data tests/engine tests/report \
	tests/test_layers.py tests/test_model.py tests/test_results.py tests/test_summary.py

check: setup
	$(MAKE) lint types & others=$$!; $(BIN)/pytest -q -n auto $(QUICK); tests=$$?; \
		wait $$others && exit $$tests

# The book and the other checks each keep one core busy, so they run beside the Python tests. The
# browser then has the machine to itself.
test: setup
	$(MAKE) book & book=$$!; $(MAKE) lint types citation test-r wheel & others=$$!; \
		$(MAKE) pytest; tests=$$?; wait $$book && wait $$others && exit $$tests
	$(MAKE) test-site

setup: $(VENV)/.all

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	Rscript r_wrapper/tools/lint.R

types: setup
	$(BIN)/mypy

pytest: setup
	$(BIN)/pytest -n auto

test-r: setup
	Rscript r_wrapper/tools/check.R

citation: $(VENV)/.citation
	$(VENV)/citation/bin/cffconvert --validate

wheel: setup
	sh .ci/check_wheel.sh $(BIN)/python

# With no cache, every page is executed.
book: book-clean book-draft

book-clean:
	rm -rf book/_build

# Executes only the pages whose code has changed. A page fails if it writes to stderr, so progress
# bars are held back, and matplotlib makes its font cache, which it may announce, beforehand.
book-draft: export R_LIBS := $(abspath book/_build/r-library)$(if $(R_LIBS),:$(R_LIBS))
book-draft: export R_PROFILE_USER := $(abspath book/Rprofile)
book-draft: export MATPLOTLIBRC := $(abspath book/matplotlibrc)
book-draft: export TQDM_MININTERVAL := 3600
book-draft: export OMP_NUM_THREADS := 1
book-draft: setup $(R_KERNEL)
	mkdir -p book/_build/r-library
	R CMD INSTALL --library=book/_build/r-library r_wrapper
	Rscript book/tools/rd_to_markdown.R > book/_build/r_functions.md
	$(BIN)/python -c 'import matplotlib.font_manager'
	$(BIN)/jupyter-book build book --all --warningiserror --keep-going

test-book: book test-site

test-site:
	sh book/tools/install_chromium.sh
	$(BIN)/pytest book/tests

format: setup
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "nnscit needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.core: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing nnscit into $(VENV). The first time takes a few minutes."
	$(INSTALL) -e '.[plots]'
	@touch $@

# R comes first, because rpy2 is built against it.
$(VENV)/.all: pyproject.toml constraints.txt r_wrapper/tools/install_r.sh | $(BIN)/python
	sh r_wrapper/tools/install_r.sh
	@echo "Installing nnscit and all its extras into $(VENV). The first time takes a few minutes."
	$(INSTALL) -e '.[r,plots,book,dev]'
	@touch $@ $(VENV)/.core

$(R_KERNEL): | $(VENV)/.all
	PATH="$(abspath $(BIN)):$$PATH" Rscript -e 'IRkernel::installspec(user = FALSE, prefix = "$(VENV)")'

# cffconvert needs an older jsonschema than Jupyter does, so it is kept apart.
$(VENV)/.citation: | $(BIN)/python
	$(BIN)/python -m venv $(VENV)/citation
	$(VENV)/citation/bin/python -m pip install --quiet --disable-pip-version-check cffconvert
	@touch $@
