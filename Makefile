PYTHON ?= python3
BIN := .venv/bin

.PHONY: sample test lint sweep power-cuts bench compiled

# Install amcp, and turn the sample transfer into an AIP in aips/.
sample: .venv/installed
	$(BIN)/amcp run docs/sample-transfer --output aips

# Many tests wait for a server or the disk, so one more runs than there are cores.
test: compiled
	$(BIN)/pytest -n $$(($$(nproc) + 1))

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Kill amcp at every commit, move and change to a store; `make test` tries a sample of them.
# ONLY narrows it down, as in ONLY="Reingest s3 --sample 10".
sweep: compiled
	$(BIN)/python -m tests.support.sweep $(ONLY)

# The same with a power cut at each kill, on loop devices. It needs root and bindfs.
power-cuts: compiled
	$(BIN)/pytest tests/acceptance/after_power_cuts.py
	$(BIN)/python -m tests.support.power_cuts $(ONLY)

bench: compiled
	$(BIN)/python -m benchmarks.compare $(WORKLOADS)

# These start amcp hundreds of times, so its bytecode must be there even if Python is told to write none.
compiled: .venv/installed-for-tests
	$(BIN)/python -m compileall -q amcp clientscripts

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@ .venv/installed
