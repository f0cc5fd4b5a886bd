PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint types clean

demo: .venv/.installed
	$(BIN)/lnctm-geo demo -o out

test: .venv/.installed-dev
	$(BIN)/pytest

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy sees across the sibling folders only in a built copy of the package.
types: .venv/.installed-dev
	@work=$$(mktemp -d) && trap 'rm -rf "$$work"' EXIT && mkdir "$$work/source" && \
	cp -R pyproject.toml README.md lnctm_geo importers exporters sample_networks "$$work/source" && \
	$(BIN)/pip install --quiet --no-deps --target "$$work/built" "$$work/source" && \
	cd "$$work/built" && "$(CURDIR)/$(BIN)/mypy" --strict -p lnctm_geo \
		--config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[dev]"
	touch $@ .venv/.installed

clean:
	rm -rf .venv .venv-bench build dist out *.egg-info .mypy_cache .pytest_cache .ruff_cache
