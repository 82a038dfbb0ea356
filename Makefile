PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
READY := .venv/.ready

.PHONY: demo docs test quick lint bench lowest

demo: $(INSTALLED)
	$(BIN)/gaugecast demo

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile

quick: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

docs: $(READY)
	$(BIN)/mkdocs build --strict

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests again, with each dependency at the lowest version that pyproject.toml allows.
lowest: .venv-lowest/.ready
	.venv-lowest/bin/pytest -q -n 2 --dist loadfile $(ONLY)

.venv-lowest/.ready: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	echo '*' > .venv-lowest/.gitignore
	grep -oE '[A-Za-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/lowest.txt --editable ".[dev]"
	touch $@

# DATA is the folder that holds records/, and ONLY names some of the benchmarks.
bench: $(READY) .venv-peers/.ready
	$(BIN)/python -m benchmarks --peers .venv-peers/bin/python $(if $(DATA),--data $(DATA)) $(ONLY)

.venv-peers/.ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement benchmarks/peers.txt
	touch $@

$(INSTALLED): pyproject.toml constraints.txt
	@echo "Installing gaugecast into .venv. This takes about two minutes."
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

# With the tools for tests, lint and docs too.
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@ $(INSTALLED)
