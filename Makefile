PYTHON ?= python3
PYTEST = OPENBLAS_NUM_THREADS=1 $(<D)/bin/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

.PHONY: app test test-floors lint lock

# Set up, then serve the pages on a simulated plant. For a real one: make app ARGS="--db plant.db"
app: .venv/installed
	.venv/bin/bof app $(ARGS)

test: .venv-test/installed
	$(PYTEST)

# The same tests, with every dependency at the oldest version that pyproject.toml allows.
test-floors: .venv-floors/installed
	$(PYTEST)

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

# Pin what pyproject.toml asks for, keeping the pins that still fit. To move them all on: make lock ARGS=--upgrade
lock:
	$(PYTHON) -m venv .venv-lock
	.venv-lock/bin/pip install uv
	.venv-lock/bin/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --fork-strategy fewest \
		--no-annotate --custom-compile-command "make lock" --quiet --output-file constraints.txt $(ARGS)

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --constraint constraints.txt --editable .
	touch $@

.venv-test/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-test
	.venv-test/bin/pip install --constraint constraints.txt --editable ".[test]"
	touch $@

.venv-floors/installed: pyproject.toml .ci/floors
	$(PYTHON) -m venv .venv-floors
	$(PYTHON) .ci/floors > .venv-floors/floors.txt
	.venv-floors/bin/pip install --constraint .venv-floors/floors.txt --editable ".[test]"
	touch $@
