TESTS := $(BUILD)/tests
CRITERION := -lcriterion

test_objects = $(patsubst %,$(BUILD)/test-objects/%.o,$(basename $(wildcard $(1))))
SUPPORT := $(call test_objects,tests/support/*.c)

# These are plain pthread programs. The runner decides what is preloaded into them.
PRELOADED_SUITES := $(addprefix $(TESTS)/,\
	contract stress sequences churn preemption promises orders waiting)
PROBES := $(patsubst tests/support/%.c,$(TESTS)/%,$(wildcard tests/support/probes/*.c))
PLUGINS := $(patsubst tests/support/%.c,$(TESTS)/%.so,$(wildcard tests/support/plugins/*.c))

.PHONY: test test-extended test-all test-release
.PHONY: c-test-programs test-programs portable-tests sanitized
.SECONDARY:
.SECONDEXPANSION:

$(BUILD)/test-objects/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(C_BASE) $(CFLAGS) -fPIC -fno-strict-aliasing -MMD -MP -c -o $@ $<

$(BUILD)/test-objects/%.o: %.cc Makefile
	@mkdir -p $(@D)
	$(CXX) $(CXX_BASE) $(CXXFLAGS) -MMD -MP -c -o $@ $<

$(PRELOADED_SUITES): $(TESTS)/%: $$(call test_objects,tests/suites/%/*.c) $(SUPPORT)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -Wl,-z,now -o $@ $^ $(CRITERION)

$(PROBES): $(TESTS)/%: $(BUILD)/test-objects/tests/support/%.o $(SUPPORT)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

$(TESTS)/plugins/%_tables.so: LDFLAGS += -Wl,-z,noseparate-code
$(PLUGINS): $(TESTS)/%.so: $(BUILD)/test-objects/tests/support/%.o
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -o $@ $^

$(TESTS)/cxx: $(call test_objects,tests/suites/cxx/*.cc) $(SUPPORT)
	@mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) $(LDFLAGS) -o $@ $^ $(CRITERION)

# For another architecture, loader or kernel, where Criterion is not to be had, cannot start itself
# again, or takes a second to start each test. `lockswap check` runs these too.
STANDALONE_SUITES := $(addprefix $(TESTS)/standalone-,contract stress preemption promises)
standalone_objects = $(patsubst %.c,$(BUILD)/standalone-objects/%.o,$(wildcard $(1)))

$(BUILD)/standalone-objects/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(C_BASE) $(CFLAGS) -Itests/support/standalone -fPIC -fno-strict-aliasing -MMD -MP -c \
		-o $@ $<

$(STANDALONE_SUITES): $(TESTS)/standalone-%: $$(call standalone_objects,tests/suites/%/*.c) \
		$(call standalone_objects,tests/support/standalone/*.c) $(SUPPORT)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -Wl,-z,now -o $@ $^

# A suite with the library linked in, and its lock calls bound to it privately. So the tests can
# see inside, and ThreadSanitizer sees atomics where it would otherwise trust a pthread call.
# The symbols lose their versions, and the library uses libc by name, as the tests do.
# Semaphores and spin locks are partly glibc's, so ThreadSanitizer is left to trust all their calls.
$(TESTS)/unit: $(call test_objects,tests/suites/unit/*.c)
$(TESTS)/linked-stress: $(call test_objects,tests/suites/stress/*.c tests/support/standalone/*.c)
$(TESTS)/linked-topology: $(call test_objects,tests/release/topology.c)
$(TESTS)/linked-topology: CRITERION :=
$(TESTS)/unit: $(BUILD)/objects/interpose/calls/semaphore.o
$(TESTS)/unit $(TESTS)/linked-stress $(TESTS)/linked-topology: $(SUPPORT) \
		$(filter-out %/support/libc_calls.o %/support/strings.o %/calls/semaphore.o \
		%/calls/spinlock.o,$(LIBRARY_OBJECTS))
	@mkdir -p $(@D)
	$(LD) -r -o $@.versioned.o $^
	objcopy $$(nm -j $@.versioned.o | sed -n 's/\(.*\)@@.*/--redefine-sym &=\1/p') $@.versioned.o
	$(LD) -r -o $@.o $@.versioned.o
	objcopy --wildcard $(foreach name,pthread_* __pthread_* mtx_* cnd_* sem_* prctl syscall,-L '$(name)') $@.o
	$(CC) $(CFLAGS) $(LDFLAGS) -rdynamic -o $@ $@.o $(CRITERION)

-include $(wildcard $(BUILD)/*-objects/tests/*/*.d $(BUILD)/*-objects/tests/*/*/*.d)

c-test-programs: all $(PRELOADED_SUITES) $(PROBES) $(PLUGINS) $(TESTS)/unit
test-programs: c-test-programs bench-programs $$(SIMULATOR) $(TESTS)/cxx

# ThreadSanitizer does not model fences. Here they order stores before loads, which it never checks.
sanitized:
	@$(MAKE) --no-print-directory BUILD=$(BUILD)/ubsan all \
		CFLAGS='-O2 -g -fsanitize=undefined -fno-sanitize-recover=all'
	@$(MAKE) --no-print-directory BUILD=$(BUILD)/tsan $(BUILD)/tsan/tests/linked-stress \
		CC=gcc CFLAGS='-O1 -g -fsanitize=thread -Wno-tsan -Itests/support/standalone' CRITERION=

test: ## install what is missing, then run the quick tests
	@scripts/install-packages test
	@$(MAKE) --no-print-directory -s -j$$(nproc) c-test-programs
	$(PYTHON) -m pytest -m 'not extended' $(PYTEST_FLAGS)

test-extended: ## the same for slow tests, sanitizers and real programs
	@scripts/install-packages test-extended
	@$(MAKE) --no-print-directory -s -j$$(nproc) test-programs sanitized
	$(PYTHON) -m pytest -m extended $(PYTEST_FLAGS)

# One after another, even under -j, since each installs packages and uses every core.
test-all: ## all that `make test` leaves out: test-extended, test-release, verify
	@$(MAKE) --no-print-directory test-extended
	@$(MAKE) --no-print-directory test-release
	@$(MAKE) --no-print-directory verify

portable-tests: all $(TESTS)/standalone-contract $(PROBES) $(PLUGINS)

$(BUILD)/debian-13:
	scripts/fetch-packages trixie $@ libc6 libgcc-s1

$(BUILD)/debian-unstable:
	scripts/fetch-packages unstable $@ libc6 libgcc-s1

# For an emulated aarch64 machine with counters: a kernel, Debian 12's perf and the newest.
COUNTER_GUESTS := $(addprefix $(BUILD)/counters/,kernel bookworm trixie-backports)

$(BUILD)/counters/kernel:
	ARCHITECTURE=arm64 scripts/fetch-packages bookworm $@ \
		'?reverse-depends(?exact-name(linux-image-cloud-arm64))'

$(BUILD)/counters/%:
	ARCHITECTURE=arm64 WITH_DEPENDENCIES=yes scripts/fetch-packages $* $@ linux-perf/$* python3 \
		python3-rich busybox-static

test-release: ## the same for installing, the package, and other platforms
	@scripts/install-packages test-release
	@$(MAKE) --no-print-directory -s -j$$(nproc) portable-tests $(BUILD)/debian-13 \
		$(BUILD)/debian-unstable $(TESTS)/standalone-stress $(TESTS)/linked-topology \
		$(COUNTER_GUESTS)
	@$(MAKE) --no-print-directory -s -j$$(nproc) BUILD=$(BUILD)/aarch64 CC=aarch64-linux-gnu-gcc \
		WERROR=-Werror portable-tests
	$(PYTHON) -m pytest tests/release $(PYTEST_FLAGS)
