PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# Every NAME=VALUE on make's command line, but make's own, is an override for Hydra.
typed = $(foreach name,$(.VARIABLES),$(if $(findstring command line,$(origin $(name))),$(name)))
quoted = '$(subst ','\'',$(1))'
OVERRIDES = $(foreach name,$(filter-out ARGS PYTHON,$(typed)),$(call quoted,$(name)=$(value $(name))))

.PHONY: help setup run-experiments test test-quick lint docs bench

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-16s %s\n", $$1, $$2}' Makefile

setup: .venv/.installed ## Build .venv with the developers' tools; the other targets build what they need

# Most modules are never imported, so Python compiles and keeps each only on its first import.
unexport PYTHONDONTWRITEBYTECODE
.venv/.runs: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mallowrank needs Python 3.11 or newer: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(INSTALL) --no-compile -e . pandas
	@touch $@

# Some packages ship files that do not compile, which is no fault.
.venv/.installed: .venv/.runs
	$(INSTALL) --no-compile -e '.[dev]'
	@$(BIN)/python -m compileall -qq -j0 core pipeline .venv/lib || true
	@touch $@

.venv/.peers: .venv/.installed
	$(INSTALL) -e '.[bench]'
	@touch $@

.venv/.docs: .venv/.runs
	$(INSTALL) --no-compile -e '.[docs]'
	@touch $@

run-experiments: .venv/.runs ## Run the experiments; add overrides such as regime=random_q n=[10,20]
	@set -f; $(BIN)/mallowrank-experiments $(OVERRIDES) $(ARGS)

test: setup ## Run the tests, on every core
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

test-quick: setup ## Run the tests that are not marked slow
	$(BIN)/pytest -n auto --dist worksteal -m "not slow" $(ARGS)

lint: setup ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.docs ## Build the manual into site/; a broken link or anchor fails it
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build $(ARGS)

bench: setup .venv/.peers ## Measure the targets beside peers; ARGS picks a suite or a line (see ARGS=--list)
	$(BIN)/python -m benchmarks $(ARGS)
