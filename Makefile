PYTHON ?= python3
VENV ?= .venv

BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
KERNELS := $(shell find treemt -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
SAMPLE := treemt/sample
DEMO := work/demo
QUIET := --quiet --disable-pip-version-check
DEV := $(VENV)/.extra-dev
PARSER_EXTRA = $(if $(findstring .udpipe,$(PARSER)),udpipe,$(if $(wildcard $(PARSER)/manifest.json),,parse))
RAW_TEXT = $(if $(filter eflomal,$(ALIGNER)),$(VENV)/.extra-align) \
    $(if $(filter-out learn,$(PARSER)),$(PARSER_EXTRA:%=$(VENV)/.extra-%))

.PHONY: help install demo pipeline multi30k test lint docs wheel check-wheel fuzz
.DELETE_ON_ERROR:

help:
	@echo "make install  create $(VENV) and compile the kernels"
	@echo "make demo     train on the sample's raw text and print translations"
	@echo "make pipeline SOURCE=... TARGET=... WORK=...   from text to a model: see docs/guides/building.md"
	@echo "make multi30k train and score on the public Multi30k data"
	@echo "make test     run the tests; with SLOW=1 also the slowest, as CI does"
	@echo "make lint     check style, types and the direction of imports"
	@echo "make docs     build the manual as a site, in site/"
	@echo "make wheel    build a wheel, in dist/"
	@echo "make check-wheel   build a wheel, install it elsewhere with no compiler, and build a model with it"
	@echo "make fuzz     fuzz the readers, with the kernels built under AddressSanitizer (Linux, gcc)"

install: $(INSTALLED)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	    { echo "treemt needs Python 3.11 or later. Try: make PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(INSTALLED): setup.cfg setup.py pyproject.toml $(KERNELS) | $(BIN)/python
	@echo "Compiling the kernels, which takes a minute or two."
	$(BIN)/python -m pip install $(QUIET) --editable .
	@touch $@

# An extra's packages, without compiling the kernels again.
$(VENV)/.extra-%: $(INSTALLED)
	eval "$$($(BIN)/python -c 'import treemt.core.runtime.extras as e; print(e.install_command("$*"))') $(QUIET)"
	@touch $@

pipeline multi30k: $(INSTALLED)
	@$(MAKE) --no-print-directory -f treemt/training/pipeline/pipeline.mk $@ TREEMT=$(BIN)/treemt SAMPLE=$(SAMPLE)

pipeline: $(if $(SOURCE)$(DOMAINS)$(CORPUS)$(DEV_CORPUS)$(TEST_CORPUS),$(RAW_TEXT))
multi30k: $(RAW_TEXT)

demo: $(INSTALLED)
	$(BIN)/treemt build --source $(SAMPLE)/raw.en --target $(SAMPLE)/raw.de --parser learn --out $(DEMO)
	$(BIN)/treemt translate $(DEMO)/model $(SAMPLE)/new.en > $(DEMO)/new.de
	@paste $(SAMPLE)/new.en $(DEMO)/new.de | awk -F '\t' '{ print "\nen: " $$1 "\nde: " $$2 }'

# The tests start treemt hundreds of times, so its bytecode is written even where Python would not.
test: $(DEV)
	$(BIN)/python -m compileall -q treemt
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(if $(SLOW),,-m "not slow")

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(DEV)
	$(BIN)/python scripts/reference.py
	$(BIN)/python -m mkdocs build

wheel: | $(BIN)/python
	$(BIN)/python -m pip wheel $(QUIET) --no-deps --wheel-dir dist .

# The wheel is built from the sdist, so this checks both.
check-wheel: $(DEV)
	@set -e; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; \
	    $(BIN)/python -m build --outdir "$$away" . > "$$away/log" 2>&1 || { cat "$$away/log"; exit 1; }; \
	    $(BIN)/python -m venv "$$away/env"; cd "$$away"; \
	    env/bin/python -m pip install $(QUIET) --only-binary :all: *.whl; \
	    env/bin/treemt init project; cd project; \
	    PATH="$$away/env/bin" treemt build --source sample/raw.en --target sample/raw.de --config fast --out work; \
	    PATH="$$away/env/bin" treemt translate work/model sample/new.en

SANITIZED := work/sanitized
FUZZ_SECONDS ?= 60

fuzz: $(DEV)
	CFLAGS=-fsanitize=address CXXFLAGS=-fsanitize=address LDFLAGS=-fsanitize=address \
	    $(BIN)/python setup.py --quiet build --build-base $(SANITIZED) --build-lib $(SANITIZED)/lib
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=1000 \
	    PYTHONMALLOC=malloc PYTHONPATH=$(SANITIZED)/lib \
	    $(BIN)/python scripts/fuzz.py --seconds $(FUZZ_SECONDS)
