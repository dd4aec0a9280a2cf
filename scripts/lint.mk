sources = $(shell find algorithms interpose include bench docs scripts tests $(1) | sort)
C_SOURCES = $(call sources,-name '*.c')
CXX_SOURCES = $(call sources,-name '*.cc')
FORMATTED = $(C_SOURCES) $(CXX_SOURCES) $(call sources,-name '*.h')
TYPED_PYTHON = scripts/lockswap $(shell find scripts bench -name '*.py')

.PHONY: lint format

lint: ## install what is missing, then run the linters and build with warnings as errors
	@scripts/install-packages lint
	@echo clang-format && clang-format --dry-run --Werror $(FORMATTED)
	$(PYTHON) -m flake8 scripts/lockswap scripts bench tests
	$(PYTHON) scripts/check_layers.py
	@echo mypy --strict && $(PYTHON) -m mypy --strict $(TYPED_PYTHON)
	shellcheck scripts/install-packages scripts/fetch-packages scripts/in-guest \
		packaging/make-deb packaging/lockswap.bash .ci/run bench/programs/*.sh \
		tests/release/*.sh
	$(MAKE) -s -j$$(nproc) BUILD=$(BUILD)/gcc CC=gcc CXX=g++ WERROR=-Werror test-programs \
		$(BUILD)/gcc/checker/checker
	$(MAKE) -s -j$$(nproc) BUILD=$(BUILD)/clang CC=clang CXX=clang++ WERROR=-Werror test-programs
	@echo clang-tidy && printf '%s\n' $(C_SOURCES) | \
		xargs -P$$(nproc) -I{} clang-tidy --quiet {} -- $(C_BASE) -Iinclude -fno-caret-diagnostics
	@printf '%s\n' $(CXX_SOURCES) | xargs -P$$(nproc) -I{} \
		clang-tidy --quiet {} -- $(CXX_BASE) -fno-access-control -fno-caret-diagnostics \
		$$(php-config --includes | sed 's/-I/-isystem /g')

format: ## rewrite the C and C++ files in the project's format
	@clang-format -i $(FORMATTED)
