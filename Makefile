PYTHON ?= python3
BIN := .venv/bin
TYPED := build/typed/dispatchgym

.PHONY: install demo test lint types

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/dispatchgym train jobshop-demo
	$(BIN)/dispatchgym compare runs/jobshop-demo lines-demo pbs-demo

test: lint types
	$(BIN)/pytest --numprocesses 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the folder mapping in pyproject.toml, so it reads a tree of links.
types: install
	rm -rf $(TYPED) && mkdir -p $(TYPED)
	ln -s "$(CURDIR)"/suite/* $(foreach part,agents baselines configs envs,"$(CURDIR)/$(part)") $(TYPED)
	MYPYPATH=build/typed $(BIN)/mypy --package dispatchgym
