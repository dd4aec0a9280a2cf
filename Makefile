# `make help` lists the targets.

CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g
BUILD ?= build
PYTHON := /usr/bin/python3
# For Python that uses the command's own modules.
SOURCE_PYTHON := PYTHONPATH=scripts $(PYTHON)
VERSION := $(shell sed -n 's/^.define LOCKSWAP_VERSION "\(.*\)"/\1/p' include/lockswap.h)

WARNINGS := -Wall -Wextra -Wshadow -Wundef -Wvla $(WERROR)
C_BASE := -std=c11 -D_GNU_SOURCE -I. $(WARNINGS) -Wstrict-prototypes -Wmissing-prototypes
CXX_BASE := -std=c++17 -I. $(WARNINGS)

# The caller's lock objects are read through our own types; glibc's headers call pointers non-null
# that glibc itself lets be null; cancellation must unwind through us; and a fast path's speed
# should not depend on where the linker puts it. Link-time optimisation would lose the old
# versions of symbols, and fortified calls and clang's bcmp() would be imports that a program can
# replace.
LIBRARY_CFLAGS := -fPIC -fvisibility=hidden -ftls-model=initial-exec -fno-strict-aliasing \
	-fno-delete-null-pointer-checks -fasynchronous-unwind-tables -falign-functions=64 -fno-lto \
	-U_FORTIFY_SOURCE -fno-builtin-bcmp
# Intel's processors from Skylake to Comet Lake decode a jump slowly if it crosses a 32-byte boundary.
# gcc and clang spell the remedy differently, and other architectures have none.
accepted = $(shell $(CC) $(1) -Werror -c -x c /dev/null -o /dev/null 2>/dev/null && echo $(1))
ALIGN_JUMPS := -mbranches-within-32B-boundaries
ALIGN_JUMPS_BY_ASSEMBLER := -Wa,$(ALIGN_JUMPS)
LIBRARY_CFLAGS += $(or $(call accepted,$(ALIGN_JUMPS)),$(call accepted,$(ALIGN_JUMPS_BY_ASSEMBLER)))
# One library without branch protection or shadow stacks turns them off for the whole process, or is
# refused where they are required.
ifneq ($(filter x86_64-%,$(shell $(CC) -dumpmachine)),)
LIBRARY_CFLAGS += -fcf-protection=full
# Generated code may call us with a stack that is aligned to 8 bytes only, and glibc's locks do not
# mind. Only vector instructions do, so we use none. Realigning costs a fast path a frame, so it is
# kept for the code that calls more of glibc than the program asked for, and a tail call would undo
# it. gcc's second flag keeps those frames simple enough for interpose/origin/unwind.c.
LIBRARY_CFLAGS += -mgeneral-regs-only
REALIGN_BY_GCC := -mincoming-stack-boundary=3 -maccumulate-outgoing-args
REALIGN := $(or $(call accepted,$(REALIGN_BY_GCC)),-mstackrealign)
REALIGNED := process/%.o profile/%.o origin/%.o support/%.o posix/cond_%.o
$(addprefix $(BUILD)/objects/interpose/,$(REALIGNED)): \
	LIBRARY_CFLAGS += $(REALIGN) -fno-optimize-sibling-calls
# With no vectors, gcc would clear every small structure with a string instruction, which is slow.
LIBRARY_CFLAGS += $(call accepted,-mmemset-strategy=unrolled_loop:-1:noalign)
else
LIBRARY_CFLAGS += -mbranch-protection=standard
endif
# Lazy binding would enter the loader from a lock call, and unloading would strand our exit
# handlers. The compiler's start files would only add page faults to every process.
# The rest are for interpose/process/takeover.c: we start before other libraries, our calls
# to our own exports stay inside, and our symbols share no page with code.
LIBRARY_LDFLAGS := -shared -nostartfiles -Wl,-soname,liblockswap.so -Wl,-z,now,-z,relro,-z,nodelete,-z,noexecstack \
	-Wl,-z,initfirst,-Bsymbolic-functions,-z,separate-code,--version-script=$(BUILD)/exports.map

ALGORITHM_SOURCES := $(wildcard algorithms/*.c algorithms/*/*.c algorithms/*/*/*.c)
LIBRARY_SOURCES := $(ALGORITHM_SOURCES) $(wildcard interpose/*/*.c)
LIBRARY_OBJECTS := $(LIBRARY_SOURCES:%.c=$(BUILD)/objects/%.o)
LIBRARY := $(BUILD)/liblockswap.so
LAUNCHER := $(BUILD)/lockswap-launch

.PHONY: all clean help
.DELETE_ON_ERROR:

all: $(LIBRARY) $(LAUNCHER) ## build; needs only a C compiler, and installs nothing

$(LIBRARY): $(LIBRARY_OBJECTS) $(BUILD)/exports.map
	$(CC) $(CFLAGS) $(LDFLAGS) $(LIBRARY_LDFLAGS) -o $@ $(LIBRARY_OBJECTS)

$(BUILD)/exports.map: interpose/calls/exports.map
	@mkdir -p $(@D)
	$(CC) -E -P -x c -o $@ $<

# Each published algorithm is compiled together with its route, which can then inline it.
$(BUILD)/objects/algorithms/published/mutex/%.o $(BUILD)/objects/algorithms/published/rwlock/%.o: \
	ROUTE = -include interpose/posix/$(notdir $(@D))_named.h -DBACKEND=$(basename $(@F))

# A process that has no use for the library then touches one stretch of its code, and not two.
$(BUILD)/objects/interpose/process/start.o: LIBRARY_CFLAGS += $(call accepted,-fno-reorder-functions)

# Or the compiler would make memset() call itself.
$(BUILD)/objects/interpose/support/strings.o: LIBRARY_CFLAGS += -ffreestanding

# Or its functions would call themselves.
$(BUILD)/objects/interpose/support/outline_atomics.o: \
	LIBRARY_CFLAGS += $(call accepted,-mno-outline-atomics)

# prctl() and syscall() may be called with no thread pointer, or before we are relocated.
$(BUILD)/objects/interpose/calls/system.o $(BUILD)/objects/interpose/process/seccomp.o: \
	LIBRARY_CFLAGS += -fno-stack-protector

$(LAUNCHER): scripts/launch.c Makefile
	@mkdir -p $(@D)
	$(CC) $(C_BASE) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $<

$(BUILD)/objects/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(C_BASE) $(CPPFLAGS) $(CFLAGS) $(LIBRARY_CFLAGS) $(ROUTE) -MMD -MP -c -o $@ $<

-include $(LIBRARY_OBJECTS:.o=.d)
# An installed copy, which only builds locks from outside the tree, lacks the optional ones.
-include bench/bench.mk
include tests/tests.mk bench/model/model.mk scripts/outside.mk
-include scripts/lint.mk packaging/packaging.mk

clean: ## remove everything that was built
	rm -rf $(BUILD)

help: ## show this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(filter-out %.d,$(MAKEFILE_LIST)) | expand -t 16
