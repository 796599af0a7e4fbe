PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
SOURCES := pyproject.toml setup.py $(wildcard core_ext/kernels/*.pyx core_ext/kernels/*.pxd)

.PHONY: run test test-slow setup bench soak lint check-install check-aarch64

run: setup
	@exec $(BIN)/python scripts/demo.py

# The tests start hundreds of processes, which should not each compile the source again.
test: MARKS = not slow
test-slow: MARKS = slow
test test-slow: setup
	$(BIN)/python -m compileall -q core_ext firmware_app sync_client net_link hw_sim
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "$(MARKS)"

bench: setup
	$(BIN)/python benchmarks/integrator.py
	$(BIN)/python benchmarks/live_detector.py
	$(BIN)/python benchmarks/stored_size.py
	$(BIN)/python benchmarks/file_speed.py
	$(BIN)/python benchmarks/interval_coverage.py
	$(BIN)/python benchmarks/reprocessing.py
	$(BIN)/python benchmarks/review.py
	$(BIN)/python benchmarks/brackets.py
	$(BIN)/python benchmarks/counted_peaks.py
	$(BIN)/python benchmarks/real_time.py
	$(BIN)/python benchmarks/spectra_stream.py
	$(BIN)/python benchmarks/spectra_speed.py
	$(BIN)/python benchmarks/purity_rates.py
	$(BIN)/python benchmarks/sync_speed.py

soak: setup
	$(BIN)/python benchmarks/kills.py
	$(BIN)/python benchmarks/sequence_kills.py
	$(BIN)/python benchmarks/long_run.py
	$(BIN)/python benchmarks/bad_link.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint core_ext/kernels/*.pyx core_ext/kernels/*.pxd
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install: setup
	$(BIN)/python scripts/check_install.py

check-aarch64: setup
	scripts/check_aarch64.sh

setup: $(INSTALLED)

$(INSTALLED): $(SOURCES)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing into .venv and compiling the kernels; the first time takes a minute or two."
	$(BIN)/pip install --quiet --editable '.[desk,dev]'
	touch $@
