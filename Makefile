PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint types bench bench-quick

demo: .venv/.base
	$(BIN)/kstar-stream paths examples/data/roads.csv Lisbon Vienna -k 3 --max-overlap 0.5 --undirected

test: .venv/.test
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist loadfile $(PYTEST_ARGS)

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow package-dir, so it is shown the tree as a wheel lays it out.
types: .venv/.test .venv/.lint
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -R kstar_stream "$$tree" && cp -R sources "$$tree/kstar_stream" && cd "$$tree" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" kstar_stream

bench: .venv/.bench
	$(BIN)/python -m benchmarks

bench-quick: .venv/.bench
	$(BIN)/python -m benchmarks --quick

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@
