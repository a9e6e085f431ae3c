BIN := .venv/bin
RUNTIME := .venv/.installed
DEV := .venv/.installed-dev
PEER := tests/interop/node_modules/.installed
CLIENTS := tests/clients/.venv/.installed

.PHONY: install run test lint fuzz bench soak screenshot
.NOTPARALLEL:

install: $(RUNTIME)

run: $(RUNTIME)
	@$(BIN)/fixdesk cqg --practice

test: $(DEV) $(CLIENTS) $(if $(shell command -v npm),$(PEER))
	$(BIN)/pytest -n auto

lint: $(DEV)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(DEV)
	$(BIN)/python -m tests.bench $(ONLY)

soak: $(DEV)
	$(BIN)/python -m tests.soak --seed $(or $(SEED),0) --faults $(or $(FAULTS),600)

# The scratch folder is removed here, since libFuzzer ends the process itself.
fuzz: $(DEV)
	@$(BIN)/python -c 'import atheris' 2>/dev/null || $(BIN)/python -m pip install atheris
	@scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	for target in $(or $(TARGETS),fix logs lines hsvf expressions cases profiles settings); do \
		TMPDIR=$$scratch $(BIN)/python -m tests.fuzz.run $$target \
			-max_total_time=$(or $(FUZZ_SECONDS),30) || exit; \
	done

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

# The venues' own clients pin libraries that fixdesk does not, so they get an environment apart.
$(CLIENTS): tests/clients/requirements.txt | $(DEV)
	$(BIN)/python -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --disable-pip-version-check --quiet --requirement $<
	@touch $@
