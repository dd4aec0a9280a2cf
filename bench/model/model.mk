# The model checker and the simulator: the shipped algorithms on a machine that is not real.

CHECKER := $(BUILD)/checker/checker
SIMULATOR := $(BUILD)/simulator/simulator

# Thread-local storage becomes a pointer that the machine moves as it switches threads.
MACHINE_NAMES := -Ibench/model/machine/include -U_FORTIFY_SOURCE -D_Thread_local= \
	'-Dthread_local_state=(*machine_thread_state)'
# The hooks are gcc's, whatever CC is. No fixed address may move, since the algorithms hash them.
MACHINE_CC = gcc $(MACHINE_NAMES) $(C_BASE) -O1 -g -fno-pie -fno-strict-aliasing -MMD -MP
INSTRUMENTED := -fsanitize=thread -Wno-tsan --param tsan-instrument-func-entry-exit=0 \
	-Dclock_gettime=machine_clock_gettime -Dmemset=machine_memset
MACHINE_ALGORITHMS := $(filter-out %/topology.c %/sandbox.c,$(ALGORITHM_SOURCES))

# Bounds that a few steps can reach, and tables in which keys collide: see algorithms/tuning.h.
CHECKER_BOUNDS := -DMODEL_CHECKED
CHECKER_INSTRUMENTED := $(filter-out %/arena.c %/spin.c %/rationing.c, \
	$(MACHINE_ALGORITHMS)) bench/model/checker/lectures.c bench/model/checker/glibc_steps.c
CHECKER_OBJECTS := $(patsubst %,$(BUILD)/checker/%.o,$(basename $(sort $(CHECKER_INSTRUMENTED) \
	$(wildcard bench/model/machine/*.c bench/model/checker/*.c bench/model/checker/*.cc))))
CHECKER_LINK := g++ -no-pie -Wl,--wrap=malloc $(CHECKER_OBJECTS)
SIMULATOR_INSTRUMENTED := $(filter-out %/pause.c,$(MACHINE_ALGORITHMS)) \
	$(wildcard bench/model/simulator/models/*.c)
SIMULATOR_OBJECTS := $(patsubst %.c,$(BUILD)/simulator/%.o,$(SIMULATOR_INSTRUMENTED) \
	$(wildcard bench/model/machine/*.c bench/model/simulator/*.c))

$(CHECKER_INSTRUMENTED:%.c=$(BUILD)/checker/%.o): MODEL_FLAGS = $(INSTRUMENTED) $(CHECKER_BOUNDS)
$(SIMULATOR_INSTRUMENTED:%.c=$(BUILD)/simulator/%.o): MODEL_FLAGS = $(INSTRUMENTED)

$(BUILD)/checker/%.o: %.c bench/model/model.mk
	@mkdir -p $(@D)
	$(MACHINE_CC) $(MODEL_FLAGS) -c -o $@ $<

$(BUILD)/simulator/%.o: %.c bench/model/model.mk
	@mkdir -p $(@D)
	$(MACHINE_CC) $(or $(MODEL_FLAGS),-O2) -c -o $@ $<

# Relacy switches stacks with longjmp(), which fortified code refuses. memory.cc corrects one of its
# private records.
$(BUILD)/checker/%.o: %.cc bench/model/model.mk
	@mkdir -p $(@D)
	g++ $(CXX_BASE) -O1 -U_FORTIFY_SOURCE -fno-access-control -fno-pie -MMD -MP -c -o $@ $<

$(CHECKER): $(CHECKER_OBJECTS)
	$(CHECKER_LINK) -o $@

$(SIMULATOR): $(SIMULATOR_OBJECTS)
	gcc -no-pie -o $@ $^

.PHONY: verify simulate simulator

simulator: $(SIMULATOR)

verify: export CHECKER_COMPILE = $(MACHINE_CC) $(INSTRUMENTED) $(CHECKER_BOUNDS)
verify: export CHECKER_LINK := $(CHECKER_LINK)
verify: ## install what is missing, then model-check every backend
	@scripts/install-packages verify
	@$(MAKE) --no-print-directory -s -j$$(nproc) all $(CHECKER)
	$(SOURCE_PYTHON) tests/verify/run.py $(VERIFY_FLAGS)

simulate: ## install what is missing, then run the locks on up to 125 simulated cores
	@scripts/install-packages simulate
	@$(MAKE) --no-print-directory -s -j$$(nproc) all $(SIMULATOR) $(COSTS)
	$(SOURCE_PYTHON) -m bench.simulator.run $(SIMULATE_FLAGS)

-include $(CHECKER_OBJECTS:.o=.d) $(SIMULATOR_OBJECTS:.o=.d)
