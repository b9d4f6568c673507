PYTHON ?= python3
BIN := .venv/bin
PYTEST := "$(CURDIR)/$(BIN)/python" -m pytest --numprocesses auto --maxprocesses 8 --dist loadfile
COMPILE := "$(CURDIR)/$(BIN)/python" setup.py --quiet build_ext --inplace
CORE := setup.py compile_core.py $(shell find kstar_stream/_core sources -name '*.pyx' -o -path '*/_core/*' -type f ! -name '*.pyc')

.PHONY: demo compile test test-interpreted test-bounds lint types bench bench-quick

demo: .venv/.base
	$(BIN)/kstar-stream paths examples/data/roads.csv Lisbon Vienna -k 3 --max-overlap 0.5 --undirected

compile: .venv/.compiled

test: compile
	$(PYTEST) $(PYTEST_ARGS)

test-interpreted: .venv/.test
	KSTAR_NO_EXTENSIONS=1 $(PYTEST) tests/engine tests/memory $(PYTEST_ARGS)

# This builds in a copy, so that the checkout keeps its quick build.
test-bounds: export KSTAR_DATA ?= $(CURDIR)/../shared/data
test-bounds: .venv/.test
	rm -rf build/bounds && mkdir -p build/bounds
	tar -c --exclude=./build --exclude='./.*' --exclude='*.so' . | tar -x -C build/bounds
	cd build/bounds && KSTAR_BOUNDS_CHECKS=1 $(COMPILE)
	test -e build/bounds/kstar_stream/_compiled*.so
	cd build/bounds && PYTHONPATH="$$PWD" $(PYTEST) tests/engine tests/memory $(PYTEST_ARGS)

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow package-dir, so it is shown the tree as a wheel lays it out.
types: .venv/.test .venv/.lint
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -R kstar_stream "$$tree" && cp -R sources "$$tree/kstar_stream" && cd "$$tree" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" kstar_stream

bench: .venv/.bench compile
	$(BIN)/python -m benchmarks

bench-quick: .venv/.bench compile
	$(BIN)/python -m benchmarks --quick

$(BIN)/python:
	$(PYTHON) -m venv .venv

# pip would compile the core again for each extra, so compiling is a step of its own.
.venv/.base: pyproject.toml | $(BIN)/python
	KSTAR_NO_EXTENSIONS=1 $(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.test .venv/.lint .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	KSTAR_NO_EXTENSIONS=1 $(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@

# The old build goes first. If compiling failed, it would otherwise pass for the new one.
.venv/.compiled: $(CORE) | .venv/.test
	rm -rf kstar_stream/*.so sources/*.so build/lib.*
	$(COMPILE)
	@touch $@
