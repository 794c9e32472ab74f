# The Python, 3.11 to 3.13, that .venv is made from.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: book test quick oldest lint lab data pins clean

book: $(READY)
	$(BIN)/jupyter-book build .

test: $(READY)
	$(BIN)/pytest --nbmake --numprocesses auto --dist worksteal

quick: $(READY)
	$(BIN)/pytest -m "not slow" --numprocesses auto --dist worksteal --ignore tests/book tests

# Tests the package with the oldest libraries that pyproject.toml allows: on Python 3.11 or 3.12.
oldest: $(READY)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip compile pyproject.toml --extra cluster --extra maps --resolution lowest-direct \
		--python build/oldest --quiet > build/oldest/pins.txt
	$(BIN)/uv pip install --quiet --python build/oldest -r build/oldest/pins.txt -e . \
		hypothesis ipywidgets pytest
	build/oldest/bin/pytest tests demonoise \
		--ignore tests/book --ignore tests/explorer --ignore tests/test_install.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)
	$(BIN)/jupyter lab book

# Remakes the stored studies in book/data, which may take a day or more.
data: $(READY)
	$(MAKE) -C book/data DEMONOISE=../../$(BIN)/demonoise PYTHON=../../$(BIN)/python

# Brings requirements.txt into line with pyproject.toml. UPGRADE=1 also moves every pin forward.
pins: $(READY)
	$(BIN)/python -m pip install --quiet uv
	grep == requirements.txt > .venv/pins.txt
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--quiet --no-header --no-annotate $(if $(UPGRADE),--upgrade) -o .venv/pins.txt
	{ echo '# Written by `make pins`.'; cat .venv/pins.txt; echo '-e .'; } > requirements.txt

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	@test -x $(BIN)/pip || $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Python 3.11 or later is needed: try make PYTHON=python3.12"; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@
