# `make lab` and `make test` each set up .venv first. PYTHON picks the interpreter that makes it.
PYTHON ?= python3
BIN := .venv/bin
CORE := setup.py pyproject.toml $(wildcard _core/*.pyx _core/*.pxi _core/*.h)

.PHONY: lab test lint docs test-checked test-wheel

lab: .venv/lab.stamp
	$(BIN)/python -m jupyterlab --allow-root notebooks/tour.ipynb

test: .venv/test.stamp
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile \
		--nbval --nbval-current-env tests rotwidgets notebooks

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, as a site that needs no network. Any warning is an error.
docs: .venv/docs.stamp
	rm -rf build/site
	$(BIN)/python -m sphinx -q -W --keep-going -E -c docs -d build/doctrees . build/site
	@echo "Open build/site/index.html in a browser."

# The tests that reach the core, against a copy of it built with bounds checks on.
test-checked: .venv/test.stamp .venv/dev.stamp
	rm -rf build/checked-tree && mkdir -p build/checked-tree
	cp -R _core rotwidgets tests benchmarks docs notebooks conftest.py setup.py pyproject.toml \
		README.md LICENSE build/checked-tree
	cd build/checked-tree \
		&& ROTWIDGETS_BOUNDSCHECK=1 ../../$(BIN)/python setup.py -q build_ext --inplace --force \
		&& ../../$(BIN)/python -m pytest -n auto --dist loadfile -m "not browser" tests

# Build a wheel from the sdist, install it alone in an empty environment, and use it from there.
test-wheel: .venv/dev.stamp
	rm -rf dist && $(BIN)/python -m build
	place=$$(mktemp -d) && trap 'rm -rf "$$place"' EXIT \
		&& $(PYTHON) -m venv "$$place" && "$$place/bin/python" -m pip install -q dist/*.whl \
		&& cd "$$place" && bin/python "$(CURDIR)/tests/support/readme.py" "$(CURDIR)/README.md"

$(BIN)/python:
	$(PYTHON) -m venv .venv

# The stamp of an extra, such as .venv/test.stamp. Installing also rebuilds the core.
.venv/%.stamp: $(CORE) | $(BIN)/python
	$(BIN)/python -m pip install -e ".[$*]"
	touch $@
