# Every target installs what it needs into .venv.

PYTHON ?= python3
BIN := .venv/bin
PYTEST = $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
PROTOS := $(wildcard proto/locoopt/v1/*.proto)

# $(call generate,DIR) writes the Python code for the .proto files under DIR/locoopt/v1.
generate = $(BIN)/python -m grpc_tools.protoc --proto_path=proto \
	--plugin=protoc-gen-mypy=$(BIN)/protoc-gen-mypy --plugin=protoc-gen-mypy_grpc=$(BIN)/protoc-gen-mypy_grpc \
	--python_out=$(1) --grpc_python_out=$(1) --mypy_out=quiet:$(1) --mypy_grpc_out=quiet:$(1) $(PROTOS) \
	&& find $(1)/locoopt/v1 -name '*_pb2_grpc.py*' ! -name 'service_*' -delete

.PHONY: demo test test-sanitized test-floors fuzz bench kernels lint format proto check-proto check-package clean
.NOTPARALLEL:

demo: kernels
	$(BIN)/locoopt solve examples/freight --out out/demo --report
	$(BIN)/locoopt verify examples/freight out/demo
	@echo "Open the report in a browser: out/demo/report.html"

test: .venv/has-dev kernels
	$(PYTEST) $(ARGS)

# $(call sanitized,COMMAND) runs it on a copy of the package whose kernels have their checks, ASan and UBSan on.
SANITIZED := build/sanitize/lib
sanitized = LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0 PYTHONPATH=$(CURDIR)/$(SANITIZED) $(1)
SANITIZED_TESTS := tests/kernels tests/planning/replanning/test_fleet_changes.py $(patsubst %,tests/planning/test_%.py,moves search cycles replan safety rides routing retiming pricing fleet_rules)

.PHONY: sanitized-kernels
sanitized-kernels: .venv/has-dev
	rm -rf $(SANITIZED) && mkdir -p $(SANITIZED) && cp -R src/locoopt $(SANITIZED) && find $(SANITIZED) -name '*.so' -delete
	LOCOOPT_DEBUG=sanitize $(BIN)/python setup.py --quiet build_ext --build-lib build/sanitize/kernels
	cp -R build/sanitize/kernels/. $(SANITIZED)

test-sanitized: sanitized-kernels
	$(call sanitized,$(PYTEST) --capture=sys $(or $(ARGS),$(SANITIZED_TESTS) -m 'not thorough'))

# make fuzz ARGS="mixtures --seconds 600"; the fuzzers are in tests/fuzz.
fuzz: sanitized-kernels
	$(call sanitized,$(BIN)/python -m tests.fuzz.$(or $(ARGS),mixtures))

test-floors: .venv/has-dev kernels
	$(BIN)/python scripts/test_floors.py $(ARGS)

bench: .venv/has-bench kernels
	$(BIN)/python -m pytest bench $(ARGS)

kernels: .venv/has-build
	$(BIN)/python setup.py --quiet build_ext --inplace

lint: .venv/has-dev check-proto
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(shell find ext -name '*.p[xy][dx]')
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code

format: .venv/has-dev
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .
	$(BIN)/buf format --write

proto: .venv/has-dev
	rm -f src/locoopt/v1/*_pb2*
	$(call generate,src)

check-proto: .venv/has-dev
	rm -rf build/proto && mkdir -p build/proto
	$(call generate,build/proto)
	@diff -r -x __init__.py -x __pycache__ build/proto/locoopt/v1 src/locoopt/v1 \
		|| { echo "The generated code is out of date: run make proto." >&2; exit 1; }

# Builds the wheel from the sdist, installs it on its own and solves the example outside the checkout.
check-package: .venv/has-dev
	rm -rf dist
	$(BIN)/python -m build --quiet
	set -e; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; \
	cp -R dist/*.whl examples "$$away"; $(BIN)/python -m venv "$$away/venv"; cd "$$away"; unset PYTHONPATH; \
	venv/bin/python -m pip install --quiet --no-compile *.whl; \
	venv/bin/locoopt solve examples/freight --out plan --time-limit 2 --report; \
	venv/bin/locoopt verify examples/freight plan; \
	venv/bin/python examples/call_the_service.py

clean:
	rm -rf build dist out src/*.egg-info src/locoopt/_kernels/*.so

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "locoopt needs Python 3.11 or later: try make PYTHON=python3.11")'
	@# An older pip takes ten minutes to find versions that suit both gRPC and OR-Tools.
	$(PYTHON) -m venv .venv && $(BIN)/python -m pip install --quiet 'pip>=25.1' || { rm -rf .venv; exit 1; }

# One stamp for each extra in pyproject.toml. An extra includes the ones before it.
.venv/has-build: STAMPS := build
.venv/has-dev: STAMPS := build dev
.venv/has-bench: STAMPS := build dev bench
.venv/has-build .venv/has-dev .venv/has-bench: .venv/has-%: pyproject.toml | $(BIN)/python
	LOCOOPT_SKIP_KERNELS=1 $(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $(addprefix .venv/has-,$(STAMPS))
