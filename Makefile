PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PYTEST := $(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder
# The first of runs/demo-1, runs/demo-2... that is free, so that no run is overwritten.
RUN := $(shell n=1; while [ -e runs/demo-$$n ]; do n=$$((n + 1)); done; echo runs/demo-$$n)

# The tests start hundreds of processes, which would each compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test most quick long lint types docs package install browser

demo: $(INSTALLED)
	$(BIN)/snake-env train demo --out $(RUN)
	$(BIN)/snake-env bench demo --out $(RUN)/bench --solver snake:scope=2 \
		--solver snake:scope=2,passes=5 --solver propagate --solver agent:$(RUN)

# The checks run side by side, so that neither core waits.
test: $(INSTALLED) browser
	$(MAKE) -j 4 lint types docs most

most: $(INSTALLED)
	$(PYTEST) -m "not long"

long: $(INSTALLED)
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e ".[dev]"
	$(PYTEST) -m long

quick: $(INSTALLED)
	$(PYTEST) -m "not slow and not long"

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and mkdocstrings cannot follow an editable install's mapped folders, so they read a copy that
# is laid out as installed.
package:
	rm -rf build/package && mkdir -p build/package
	cp -Rp snake_env build/package/ && cp -Rp agents baselines configs build/package/snake_env/

types: $(INSTALLED) package
	cd build/package && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache -p snake_env

docs: $(INSTALLED) package
	$(BIN)/mkdocs build --strict
	@echo "To read it: $(BIN)/mkdocs serve"

# The leaderboard page is tested in Chromium. Where it cannot be installed, that test skips.
browser:
	@command -v chromium >/dev/null || [ "$$(id -u)" != 0 ] || ! command -v apt-get >/dev/null || \
		{ apt-get update -qq && apt-get install -y -qq chromium >/dev/null; }

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e ".[test,exact,cluster,multiagent,qec]"
	touch $@
