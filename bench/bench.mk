LOCK_BENCH := $(BUILD)/bench/lock_bench
FOOTPRINT := $(BUILD)/bench/footprint
COSTS := $(BUILD)/bench/costs
PEERS := $(patsubst %,$(BUILD)/%.so,$(basename $(wildcard bench/peers/*.c bench/peers/*.cc)))

# As the library is built, and with the peers' own checks off.
PEER_FLAGS := -shared -fPIC -ftls-model=initial-exec -fno-strict-aliasing -fno-plt -DNDEBUG \
	-Wl,-z,now
$(BUILD)/bench/peers/onetbb.so: PEER_LIBRARIES = -ltbb
$(BUILD)/bench/peers/abseil.so: PEER_LIBRARIES = -labsl_synchronization
$(BUILD)/bench/peers/nsync.so: PEER_LIBRARIES = -lnsync

.PHONY: demo bench bench-programs peers footprint start-up cliffs scaling mechanisms sampling \
	measure manual

all: $(LOCK_BENCH)
bench-programs: all $(FOOTPRINT) $(COSTS) $(PEERS)

$(LOCK_BENCH): $(wildcard bench/lock_bench/*)
$(FOOTPRINT): bench/footprint.c
$(COSTS): bench/simulator/costs.c
$(LOCK_BENCH) $(FOOTPRINT) $(COSTS): Makefile
	@mkdir -p $(@D)
	$(CC) $(C_BASE) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.c,$^)

$(BUILD)/bench/peers/%.so: bench/peers/%.c bench/peers/peer.h bench/bench.mk
	@mkdir -p $(@D)
	$(CC) $(C_BASE) $(CFLAGS) $(PEER_FLAGS) $(LDFLAGS) -o $@ $< $(PEER_LIBRARIES)

$(BUILD)/bench/peers/%.so: bench/peers/%.cc bench/peers/peer.h bench/bench.mk
	@mkdir -p $(@D)
	$(CXX) $(CXX_BASE) $(CXXFLAGS) $(PEER_FLAGS) $(LDFLAGS) -o $@ $< $(PEER_LIBRARIES)

$(BUILD)/bench/empty.so:
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -x c -o $@ /dev/null

DEMO := scripts/lockswap compare --rwlock adaptive --mutex adaptive --events time
WEB := sh bench/programs/web.sh

demo: ## install what is missing, then time two programs with and without lockswap
	@scripts/install-packages demo
	@$(MAKE) --no-print-directory -s -j$$(nproc) all
	@echo 'Comparing a web service on glibc and on lockswap. The metric is requests a second.'
	@SECONDS_OF_LOAD=1 $(DEMO) --runs 11 --ready '$(WEB) ready' --load '$(WEB) load' \
		--metric 'Requests/sec: +([\d.]+)' -- $(WEB) gunicorn
	@printf '\nComparing a Python program that hands small tasks to a pool of threads.\n'
	@$(DEMO) --runs 7 --same-output -- $(PYTHON) bench/programs/threads.py futures 4

peers: ## install and build all that `lockswap bench` can use
	@scripts/install-packages bench
	@$(MAKE) --no-print-directory -s -j$$(nproc) bench-programs

bench: peers ## the same, then run every experiment
	scripts/lockswap bench

scaling: ## install what is missing, then plot throughput over this machine's cores (5 minutes)
	@scripts/install-packages scaling
	@$(MAKE) --no-print-directory -s -j$$(nproc) all
	$(SOURCE_PYTHON) -m bench.scaling $(SCALING_FLAGS)

cliffs: all ## search random workloads for one where the defaults do worse than glibc
	$(SOURCE_PYTHON) -m bench.cliffs.search $(CLIFFS_FLAGS)

footprint: all $(FOOTPRINT) ## measure idle locks and blocked waiters, on glibc and on the defaults
	$(FOOTPRINT)
	scripts/lockswap run -- $(FOOTPRINT)

start-up: all $(BUILD)/bench/empty.so ## measure what the library adds to the start of a program
	$(SOURCE_PYTHON) -m bench.start_up

mechanisms: ## install what is missing, then time the default locks without each mechanism
	@scripts/install-packages bench
	@$(MAKE) --no-print-directory -s -j$$(nproc) all
	$(SOURCE_PYTHON) -m bench.mechanisms $(MECHANISMS_FLAGS)

sampling: peers ## install what is missing, then set sampled profiles beside full ones
	$(SOURCE_PYTHON) -m bench.sampling

measure: ## install what is missing, then measure all the manual's figures again (an hour)
	@scripts/install-packages bench
	@scripts/install-packages simulate
	@$(MAKE) --no-print-directory -s -j$$(nproc) bench-programs $(BUILD)/bench/empty.so simulator
	$(SOURCE_PYTHON) -m bench.manual.measure $(MEASURE_FLAGS)

manual: ## install what is missing, then write the manual's tables and plots
	@scripts/install-packages scaling
	@$(MAKE) --no-print-directory -s -j$$(nproc) all
	$(SOURCE_PYTHON) -m bench.manual.write
