PYTHON ?= python3
BIN := .venv/bin
LINKED := build/linked
OTHER_DEMOS := jobshop-stream-demo lines-demo pbs-demo

# The install leaves bytecode to the first import, which must then be allowed to keep it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install links demo test quick lint types docs

install: .venv/installed links

# Editors, mypy and import-linter cannot follow the folder mapping in pyproject.toml, so they
# read a tree of links.
links:
	@rm -rf $(LINKED) && mkdir -p $(LINKED)/dispatchgym
	@ln -s "$(CURDIR)"/suite/* $(foreach part,agents baselines configs envs,"$(CURDIR)/$(part)") $(LINKED)/dispatchgym

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@

# One core trains while another compares. The last command reuses those runs, and repeats any that
# failed, so their messages are not lost.
demo: install
	@$(BIN)/dispatchgym compare $(OTHER_DEMOS) >/dev/null 2>&1 & \
	trap "kill $$! 2>/dev/null" EXIT INT; \
	$(BIN)/dispatchgym train jobshop-demo && wait
	$(BIN)/dispatchgym compare runs/jobshop-demo $(OTHER_DEMOS)

test: lint types docs
	$(BIN)/pytest --numprocesses 2 --dist worksteal

quick: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow"

docs: install
	$(BIN)/mkdocs build

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=$(LINKED) $(BIN)/lint-imports --no-cache

types: install
	MYPYPATH=$(LINKED) $(BIN)/mypy --package dispatchgym
