# Each target sets up what it needs, in .venv, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs pictures bench studies mutants handover

demo: .venv/with-core
	$(BIN)/mvhp demo

test: .venv/with-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/with-docs
	$(BIN)/sphinx-build -q -W docs docs/_build

pictures: .venv/with-core
	$(BIN)/python docs/pictures.py

bench: .venv/with-bench .venv/rival/ready
	$(BIN)/python benchmarks/run.py speed engines filters cycles crises europe events adjustment forecasts frequencies nowcasts throughput updates wide

studies: .venv/with-bench
	$(BIN)/python benchmarks/run.py studies

SEED ?= 0
mutants: .venv/with-mutants
	OPENBLAS_NUM_THREADS=1 $(BIN)/python .ci/mutants.py $(SEED)

handover: .venv/with-dev
	bash .ci/handover

# statsforecast needs an older pandas, and so an environment of its own.
.venv/rival/ready: | $(BIN)/pip
	$(PYTHON) -m venv .venv/rival
	.venv/rival/bin/python -m pip install --quiet statsforecast
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.$(if $(filter core,$*),,[$*])'
	touch $@
