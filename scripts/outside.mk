# Locks from outside the tree. The command runs these rules in its cache, on a copy of the files that
# sources.txt lists. Each lock is $(LOCKS)/HASH/lock.c.

LOCKS := $(BUILD)/locks
# With a later DWARF, addr2line can miss the name that the copy's first line gives it.
OUTSIDE_FLAGS := -gdwarf-4 -std=gnu11 -Iinclude -Wno-unused-parameter -Wno-missing-prototypes \
	-Werror=implicit-function-declaration -Werror=incompatible-pointer-types -Werror=return-type

# The file alone, and with every call kept, for the command to look at.
$(LOCKS)/%/plain.o: $(LOCKS)/%/lock.c
	$(CC) $(C_BASE) $(OUTSIDE_FLAGS) -O0 -g -fno-builtin -U_FORTIFY_SOURCE -c -o $@ $<

# A file is compiled with its route, which can then inline it. If they have a name in common, each is
# compiled by itself.
COMPILE_OUTSIDE = $(CC) $(C_BASE) $(OUTSIDE_FLAGS) -w $(CFLAGS) $(LIBRARY_CFLAGS) -c
OUTSIDE_ROUTE = '-DROUTE_HEADER="interpose/posix/$(basename $(@F))_named.h"' \
	-include interpose/posix/outside.h
WITH_ROUTE = $(COMPILE_OUTSIDE) $(OUTSIDE_ROUTE) -o $@ $< 2>$(@D)/clashes || { \
	$(COMPILE_OUTSIDE) $(OUTSIDE_ROUTE) -o $@.route -x c /dev/null && \
	$(COMPILE_OUTSIDE) -o $@.alone $< && $(CC) -r -nostdlib -o $@ $@.route $@.alone; }

$(LOCKS)/%/mutex.o: $(LOCKS)/%/lock.c
	$(WITH_ROUTE)

$(LOCKS)/%/rwlock.o: $(LOCKS)/%/lock.c
	$(WITH_ROUTE)

# OUTSIDE_OBJECTS has a mutex.o, a rwlock.o or one of each.
$(LOCKS)/%/liblockswap.so: $(LIBRARY_OBJECTS) $(OUTSIDE_OBJECTS) $(BUILD)/exports.map
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LIBRARY_LDFLAGS) -Wl,-z,defs -o $@.new $(LIBRARY_OBJECTS) $(OUTSIDE_OBJECTS)
	mv $@.new $@

$(LOCKS)/%/checker.o: $(LOCKS)/%/lock.c
	$(MACHINE_CC) $(OUTSIDE_FLAGS) -w $(INSTRUMENTED) $(CHECKER_BOUNDS) -c -o $@ $<

$(LOCKS)/%/checker: $(LOCKS)/%/checker.o $(CHECKER_OBJECTS)
	$(CHECKER_LINK) $< -o $@.new
	mv $@.new $@

$(LOCKS)/%/simulator.o: $(LOCKS)/%/lock.c
	$(MACHINE_CC) $(OUTSIDE_FLAGS) -w $(INSTRUMENTED) -c -o $@ $<

$(LOCKS)/%/simulator: $(LOCKS)/%/simulator.o $(SIMULATOR_OBJECTS)
	gcc -no-pie -o $@.new $^
	mv $@.new $@
