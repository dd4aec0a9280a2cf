BENCH_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard bench/*.c))

.PHONY: demo bench

$(BUILD)/bench/%: bench/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(C_BASE) $(CFLAGS) $(LDFLAGS) -o $@ $<

demo: ## install what is missing, then time OpenSSL with and without lockswap
	@scripts/install-packages demo
	@$(MAKE) --no-print-directory all
	$(PYTHON) bench/measure.py --pairs 5 OpenSSL

bench: ## install what is missing, then measure every case beside glibc
	@scripts/install-packages bench
	@$(MAKE) --no-print-directory all $(BENCH_PROGRAMS)
	$(PYTHON) bench/measure.py
