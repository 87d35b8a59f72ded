# Every target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_OPTIONS) -c constraints.txt -e

.PHONY: demo test lint fit freeze-fit benchmark

demo: .venv/.run
	$(BIN)/kgres demo $(if $(PORT),--port $(PORT))

test: .venv/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

fit: .venv/.benchmarks
	$(if $(DATA),,$(error Name the folders of linking sets: make fit DATA=FOLDER))
	$(BIN)/python -m benchmarks.fit $(DATA)

freeze-fit:
	cp kgres/scoring/fitted.json tests/frozen-fit.json

benchmark: .venv/.benchmarks
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.links .fit --plot docs/images/selectors.png

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.test .venv/.benchmarks: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@
