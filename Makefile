PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-simopt test-windows lint docs bench audit

demo: $(VENV)/.installed
	mkdir -p demo-output
	$(BIN)/simsel compare simsel/TandemQueue-v0 \
		--agent 'KN(delta=0.003)' --agent OCBA --agent EqualAllocation \
		--agent UCB --agent ThompsonSampling --agent EpsilonGreedy \
		--budget 5000 --budget KN=none --runs 200 --seed 0 --n-jobs 2 \
		--plot demo-output/comparison.png > demo-output/comparison.txt
	@cat demo-output/comparison.txt
	@echo "The table and the plot are in demo-output/."

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2

test-simopt: $(VENV)-simopt/.installed
	$(VENV)-simopt/bin/python -c 'import simopt'  # Or the tests would all be skipped.
	$(VENV)-simopt/bin/pytest -q tests/envs/test_simopt_env.py tests/test_package.py -k simopt

# It needs Wine and micromamba, and is not part of .ci/run. TESTS are pytest's arguments.
test-windows:
	PYTHON=$(PYTHON) tests/under_wine.sh $(VENV)-windows $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p simsel

docs: $(VENV)/.installed-dev
	rm -rf docs/_api docs/_build
	$(BIN)/sphinx-build -q -W --keep-going -b html docs docs/_build
	@echo "The site is at docs/_build/index.html."

bench: $(VENV)/.installed-dev $(VENV)-peers/.installed
	$(BIN)/python tests/benchmarks/speed.py --peers $(VENV)-peers/bin/python

# With 2,000 runs, a case whose level is 0.92 fails all but surely, and one at 0.95 once in 1,000.
audit: $(VENV)/.installed-dev
	$(BIN)/python tests/benchmarks/simulators.py audit --runs 2000

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "simsel needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@ $(VENV)/.installed

# SimOpt holds NumPy back, so it gets an environment of its own.
$(VENV)-simopt/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)-simopt
	$(VENV)-simopt/bin/python -m pip install -q -e '.[simopt,testing]' pytest
	touch $@

$(VENV)-peers/.installed: tests/benchmarks/peers.txt
	$(PYTHON) -m venv $(VENV)-peers
	$(VENV)-peers/bin/python -m pip install -q -r $<
	$(VENV)-peers/bin/python -m pip install -q --no-deps PyPRS==1.0.0  # Without Ray.
	touch $@
