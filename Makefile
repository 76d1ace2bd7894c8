PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
export DVC_NO_ANALYTICS := 1

.PHONY: repro test quick lint params docs ui install

repro: install
	@test -e .git || "$(BIN)/dvc" config --local core.no_scm true
	"$(BIN)/dvc" repro

test: install
	"$(BIN)/pytest" -n auto

# The money, the decisions, and what the releases stored; not the papers' slow methods.
QUICK := tests/tax tests/fund tests/market tests/methods tests/config/test_anchored.py tests/study/test_orders.py \
	tests/study/test_advice.py tests/released/test_v1.py tests/released/test_99814b9.py \
	--ignore tests/methods/test_adp.py --ignore tests/methods/test_ppo_paper.py --ignore tests/methods/test_paper_training.py

quick: install
	"$(BIN)/pytest" -n auto $(QUICK)

lint: install
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

params: install
	"$(BIN)/indextrack" params

docs: install
	"$(BIN)/python" docs/make_settings.py

ui: install
	"$(BIN)/indextrack" ui

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	"$(BIN)/pip" install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
