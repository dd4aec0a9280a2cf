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

.PHONY: demo bench bench-programs peers footprint start-up cliffs scaling mechanisms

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

DEMO := scripts/lockswap compare --rwlock adaptive --mutex adaptive --same-output --runs 7 --

demo: ## install what is missing, then time two programs with and without lockswap
	@scripts/install-packages demo
	@$(MAKE) --no-print-directory -s -j$$(nproc) all
	$(DEMO) $(PYTHON) bench/programs/threads.py sqlite 2
	$(DEMO) $(PYTHON) bench/openssl_contexts.py 12

peers: ## install and build all that `lockswap bench` can use
	@scripts/install-packages bench
	@$(MAKE) --no-print-directory -s -j$$(nproc) bench-programs

bench: peers ## the same, then run every experiment
	scripts/lockswap bench

scaling: ## install what is missing, then plot throughput over this machine's cores (5 minutes)
	@scripts/install-packages scaling
	@$(MAKE) --no-print-directory -s -j$$(nproc) all
	$(PYTHON) bench/scaling.py $(SCALING_FLAGS)

cliffs: all ## search random workloads for one where the defaults do worse than glibc
	$(PYTHON) bench/cliffs/search.py $(CLIFFS_FLAGS)

footprint: all $(FOOTPRINT) ## measure idle locks and blocked waiters, on glibc and on the defaults
	$(FOOTPRINT)
	scripts/lockswap run -- $(FOOTPRINT)

start-up: all $(BUILD)/bench/empty.so ## measure what the library adds to the start of a program
	$(PYTHON) bench/start_up.py

mechanisms: ## install what is missing, then time the default locks without each mechanism
	@scripts/install-packages bench
	@$(MAKE) --no-print-directory -s -j$$(nproc) all
	$(PYTHON) bench/mechanisms.py $(MECHANISMS_FLAGS)
