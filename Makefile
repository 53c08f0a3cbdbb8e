# Each target sets up what it needs. The machine needs Python 3.11 or later, and make.
PYTHON ?= python3
BIN := .venv/bin
# The tests start Python many times, and each start would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint micropython flash bench fuzz docs

run: .venv/.user
	$(BIN)/utach sim --demo

# Of the plugins, only xdist: for that of hypothesis, pytest would rewrite the whole library.
test: .venv/.test
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BIN)/pytest -p xdist -q -n auto --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python host_tests/type_check.py

micropython: .venv/.user
	$(BIN)/python -m utach_tools.build.image

flash: .venv/.user
	$(BIN)/utach flash $(if $(BOARD),--board "$(BOARD)") $(if $(PORT),--port "$(PORT)") $(if $(CONFIG),--config "$(CONFIG)")

bench: .venv/.dev,bench
	$(BIN)/python -m host_tests.benchmark $(if $(PLOT),--plot "$(PLOT)") $(ARGS)

fuzz: .venv/.test
	$(BIN)/python -m host_tests.properties.fuzz
	$(BIN)/python -m host_tests.properties.wild_signals

docs: .venv/.dev
	$(BIN)/python -m utach_tools.sim.picture
	$(BIN)/python -m host_tests.circuits.draw
	$(BIN)/python -m utach_tools.build.mip_package > package.json

# The newest pip, uncompiled, is quicker to install and to run than the one that comes with venv.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "utach needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv --without-pip .venv
	$(PYTHON) -m pip --python .venv install --quiet --no-compile pip 2> /dev/null || $(PYTHON) -m venv .venv

.venv/.user: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	@touch $@

.venv/.test .venv/.dev .venv/.dev,bench: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[$*]'
	@touch $@ $(if $(findstring dev,$*),.venv/.dev) .venv/.test .venv/.user
