# Needs only Python 3.11 or later. Pass Snakemake options like this: make OPTIONS="--cores 4"
PYTHON ?= python3
BIN := .venv/bin
LOCK := requirements/lock.txt
READY := .venv/ready
WORKFLOW := Snakefile rules

.PHONY: studies papers test test-deployment lint format docs generated lock

studies: $(READY)
	@$(BIN)/arcuate run $(OPTIONS)

papers: $(READY)
	@$(BIN)/arcuate run --full --results results/papers $(OPTIONS)

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 8 --dist loadfile $(OPTIONS)

# Installation, Slurm, reruns, faults and whole real data sets.
# Needs the package registry, and root for Slurm and the full disk.
test-deployment: $(READY)
	$(BIN)/pytest -n 2 --dist loadgroup -m "deployment or slow" $(OPTIONS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/snakefmt --check $(WORKFLOW)
	$(BIN)/lint-imports
	$(BIN)/mypy

format: $(READY)
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	$(BIN)/snakefmt $(WORKFLOW)

# The manual as a site in site/. A broken link or anchor fails the build.
docs: $(READY)
	$(BIN)/mkdocs build --strict

# The conda environments, the schema and its reference, the layers and the rule graph. Tests check them for drift.
generated: $(READY)
	$(BIN)/python -m tools.environments
	$(BIN)/python -m tools.reference
	$(BIN)/python -m tools.architecture

lock: $(READY)
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--custom-compile-command "make lock" --output-file $(LOCK)

# Bytecode is compiled now because every job would otherwise pay for it.
$(READY): $(LOCK) pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Arcuate needs Python 3.11 or later: make PYTHON=python3.12")'
	@echo "Setting up .venv"
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check $$(grep -o '^uv==[^ ]*' $(LOCK))
	@$(BIN)/uv pip install --quiet --python .venv --compile-bytecode --requirement $(LOCK) --editable .
	@$(BIN)/python -m compileall -q src
	@touch $@
