# `make demo` and `make test` need only Python 3.11 or later and a C++17 compiler.
PYTHON ?= python3
VENV ?= .venv
BUILD_FLAGS ?=

BIN := $(abspath $(VENV))/bin
SOURCES := pyproject.toml CMakeLists.txt $(wildcard cpp/*/*) $(shell find python rbridge -name '*.py')
INSTALL := PATH="$(BIN):$$PATH" $(BIN)/pip install --quiet --no-build-isolation
IN_PARALLEL := --numprocesses 2 --dist worksteal
PYTEST := $(BIN)/pytest $(IN_PARALLEL)
REQUIRED = $(shell $(PYTHON) -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'])")
SOLVER_TESTS := tests/core tests/results/test_fits_and_paths.py tests/solve/test_tiles.py \
	tests/stats/test_regression.py \
	$(addprefix tests/network/test_posterior.py::test_,neither_the_threads_nor_the_order_of_the_columns_has_a_say \
	a_block_gets_each_variables_closest_companions a_fixed_total_leaves_no_edge_behind)

.PHONY: demo test test-slow test-newest test-oldest test-windows test-r docs wheel bench lint lint-r sanitize clean

demo: $(VENV)/with-no-extra
	$(BIN)/covsel demo

test: $(VENV)/with-test
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/with-test
	$(PYTEST) -m slow

# The quick tests, on a wheel, with every required package at one end of what pyproject.toml allows.
# pip would hold pandas back for the sake of an extra, so the newest are installed over them.
test-newest: build/wheel
	$(PYTHON) -m venv --clear build/newest
	build/newest/bin/pip install --quiet --no-compile "$$(ls build/wheel/*.whl)[test]"
	build/newest/bin/pip install --quiet --no-compile --no-warn-conflicts --upgrade $(REQUIRED:%='%')
	build/newest/bin/pytest $(IN_PARALLEL) -m 'not slow'

# The oldest scikit-learn hands its checks over in a way that pytest 9 refuses.
test-oldest: build/wheel
	$(PYTHON) -m venv --clear build/oldest
	build/oldest/bin/pip install --quiet --no-compile "$$(ls build/wheel/*.whl)[test]" \
		'pytest<9' $(subst >=,==,$(REQUIRED))
	build/oldest/bin/pytest $(IN_PARALLEL) -m 'not slow'

# The demo and the quick tests, on Windows' Python under Wine. Those that need R or a browser skip.
test-windows: build/wheel
	$(BIN)/pip install --quiet wheel
	PATH="$(BIN):$$PATH" .ci/windows/run $(IN_PARALLEL) -m 'not slow'

# R's own check, with the examples, the tests and the vignette. A warning fails it too.
test-r: $(VENV)/with-test
	rm -rf build/r && mkdir -p build/r
	cd build/r && export COVSEL_PYTHON=$(BIN)/python && R CMD build ../../r && \
		R CMD check --no-manual covsel_*.tar.gz
	! grep -E '^Status:.*(WARNING|ERROR)' build/r/covsel.Rcheck/00check.log

docs: $(VENV)/with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

# For this Python, and for Linux as new as this one. cibuildwheel makes those that are published.
wheel: $(VENV)/build-tools
	$(BIN)/pip install --quiet auditwheel build patchelf
	rm -rf dist
	$(BIN)/python -m build
	PATH="$(BIN):$$PATH" auditwheel repair --wheel-dir wheelhouse dist/*.whl

# Only some files of pgmpy are read, and what it requires is large.
bench: $(VENV)/with-bench
	$(BIN)/pip install --quiet --no-deps pgmpy==1.0.0
	$(BIN)/python -m benchmarks

lint: $(VENV)/with-test $(VENV)/linters
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# lintr sees a package's own functions only if it is installed. The pages must be roxygen's.
lint-r:
	rm -rf build/r-lint && mkdir -p build/r-lint/library && cp -R r build/r-lint/r
	R CMD INSTALL --no-docs --library=build/r-lint/library r
	R_LIBS=build/r-lint/library Rscript -e 'print(found <- lintr::lint_package("r"))' \
		-e 'quit(status = length(found) > 0)'
	Rscript -e 'roxygen2::roxygenize("build/r-lint/r")'
	diff -r r/man build/r-lint/r/man && diff r/NAMESPACE build/r-lint/r/NAMESPACE

# Needs GCC on Linux. The next make of another target puts the ordinary build back.
sanitize: $(VENV)/with-test
	rm $(VENV)/with-*
	$(INSTALL) -C build-dir=build/sanitize -C cmake.define.COVSEL_SANITIZE=ON \
		-C install.strip=false --no-deps --editable .
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 $(BIN)/pytest --capture=sys -m 'not large' \
		$(SOLVER_TESTS)

clean:
	rm -rf $(VENV) build dist wheelhouse covsel-demo

# The build tools live in the environment, so that a rebuild compiles only what changed.
$(VENV)/build-tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet 'pip>=23.1' scikit-build-core pybind11 cmeel-eigen cmake ninja
	touch $@

build/wheel: $(VENV)/build-tools $(SOURCES)
	rm -rf $@
	PATH="$(BIN):$$PATH" $(BIN)/pip wheel --quiet --no-build-isolation --no-deps --wheel-dir $@ \
		-C build-dir=build/release $(BUILD_FLAGS) .

$(VENV)/linters: $(VENV)/build-tools
	$(BIN)/pip install --quiet 'ruff==0.17.*' 'mypy==2.5.*' 'clang-format==23.*' 'import-linter>=2.18,<3'
	touch $@

$(VENV)/with-%: $(VENV)/build-tools $(SOURCES)
	$(INSTALL) -C build-dir=build/release $(BUILD_FLAGS) --editable '.$(filter-out [no-extra],[$*])'
	touch $@
