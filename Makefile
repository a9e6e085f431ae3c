BIN := .venv/bin
RUNTIME := .venv/.installed
DEV := .venv/.installed-dev
PEER := tests/interop/node_modules/.installed

.PHONY: install run test lint bench soak screenshot
.NOTPARALLEL:

install: $(RUNTIME)

run: $(RUNTIME)
	@$(BIN)/fixdesk cqg --practice

test: $(DEV) $(if $(shell command -v npm),$(PEER))
	$(BIN)/pytest -n 3

lint: $(DEV)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(DEV)
	$(BIN)/python tests/bench/log_speed.py

soak: $(DEV)
	$(BIN)/python -m tests.soak --seed $(or $(SEED),0) --faults $(or $(FAULTS),600)

screenshot: $(DEV)
	$(BIN)/python -m scripts.screenshot

# A stamp is written last, so that an interrupted install is tried again.
$(RUNTIME): pyproject.toml $(BIN)/python $(BIN)/fixdesk
	@sh scripts/install.sh
	@touch $@

$(DEV): pyproject.toml $(BIN)/python $(BIN)/fixdesk
	@sh scripts/install.sh dev
	@touch $(RUNTIME) $@

# With no recipe, a missing one (say, after Python was upgraded) makes the stamps stale.
$(BIN)/python $(BIN)/fixdesk:

$(PEER): tests/interop/package.json
	cd tests/interop && npm install --ignore-scripts --no-package-lock --no-audit --no-fund
	@touch $@
