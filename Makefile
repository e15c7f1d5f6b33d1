PYTHON ?= python3
BIN := .venv/bin

# Without bytecode on disk, every process that a test starts would parse all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs kernels test test-slow lint

demo: .venv/.product
	$(BIN)/bbu demo $(ARGS)

# Any warning fails, such as that of a broken link or anchor.
docs: .venv/.dev
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . build/site
	@echo "Open build/site/index.html. For excerpts in search: $(PYTHON) -m http.server -b 127.0.0.1 -d build/site 8001"

# This compiles the kernels once, before several test processes would each do so.
kernels: .venv/.dev
	$(BIN)/python -c "import bbu_solver as s; s.is_compiled() or s.warm_up()"

# Tests also wait, so three processes keep two cores busy.
test: kernels
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

test-slow: kernels
	$(BIN)/pytest -n 3 --maxschedchunk 1 -m slow $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two the first time."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt uv
	$(BIN)/uv pip install --quiet --python .venv --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/.product
