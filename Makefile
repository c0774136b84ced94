PYTHON ?= python3
VENV ?= .venv

BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
KERNELS := $(shell find treemt -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
SAMPLE := treemt/sample
DEMO := work/demo

.PHONY: help install demo test lint fuzz
.DELETE_ON_ERROR:

help:
	@echo "make install  create $(VENV) and compile the kernels"
	@echo "make demo     train on the sample corpus and print translations"
	@echo "make test     run the tests"
	@echo "make lint     check style and types"
	@echo "make fuzz     fuzz the readers, with the kernels built under AddressSanitizer (Linux, gcc)"

install: $(INSTALLED)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	    { echo "treemt needs Python 3.11 or later. Try: make PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(INSTALLED): setup.cfg setup.py pyproject.toml $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

demo: $(INSTALLED)
	$(BIN)/treemt extract --trees $(SAMPLE)/train.en.tree --annotations $(SAMPLE)/train.en.conllu \
	    --target $(SAMPLE)/train.de --align $(SAMPLE)/train.align --out $(DEMO)/extraction
	$(BIN)/treemt train $(DEMO)/extraction --out $(DEMO)/model
	$(BIN)/treemt decode $(DEMO)/model $(SAMPLE)/test.en.tree \
	    --annotations $(SAMPLE)/test.en.conllu > $(DEMO)/test.de
	@paste $(SAMPLE)/test.en $(DEMO)/test.de | awk -F '\t' '{ print "\nen: " $$1 "\nde: " $$2 }'

test: $(INSTALLED)
	$(BIN)/python -m pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

SANITIZED := work/sanitized
FUZZ_SECONDS ?= 60

fuzz: $(INSTALLED)
	CFLAGS=-fsanitize=address CXXFLAGS=-fsanitize=address LDFLAGS=-fsanitize=address \
	    $(BIN)/python setup.py --quiet build --build-base $(SANITIZED) --build-lib $(SANITIZED)/lib
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=1000 \
	    PYTHONMALLOC=malloc PYTHONPATH=$(SANITIZED)/lib \
	    $(BIN)/python scripts/fuzz.py --seconds $(FUZZ_SECONDS)
