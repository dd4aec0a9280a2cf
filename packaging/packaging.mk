# Installing, and the Debian package.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib

# Each is quoted where it is used, so a path may have spaces.
to_prefix = $(DESTDIR)$(PREFIX)
to_lib = $(DESTDIR)$(LIBDIR)
to_libexec = $(to_prefix)/libexec/lockswap
to_share = $(to_prefix)/share/lockswap

PYTHON_FILES = $(shell cd scripts && find lockswap_cli -name '*.py')
DATA_FILES = bench/openssl_contexts.py bench/memcached_load.py \
	$(wildcard bench/programs/*.*) \
	$(filter-out config/published/%,$(shell find config -type f)) \
	$(wildcard $(shell cat scripts/sources.txt))
MANUAL = README.md LICENSE $(wildcard docs/*.md docs/*.png docs/*/*.*)

# An installation lists its data and pages, so that the next can remove those that it no longer has.
# Earlier releases kept no list, and former-files.txt stands in for theirs.
LISTED = $(addprefix lockswap/,$(DATA_FILES)) $(addprefix doc/lockswap/,$(MANUAL))
to_list = $(to_share)/installed.txt
remove_obsolete = { cat packaging/former-files.txt; [ ! -e "$(to_list)" ] || cat "$(to_list)"; } | \
	while read -r file; do case " $(1) " in *" $$file "*) ;; \
		*) rm -f "$(to_prefix)/share/$$file";; esac; done

.PHONY: install uninstall deb

install: all ## install under PREFIX (/usr/local), with any peers that have been built
	@case "$(PREFIX)" in /*|"") ;; *) echo "PREFIX must be an absolute path" >&2; exit 2;; esac
	install -D -m 755 scripts/lockswap "$(to_prefix)/bin/lockswap"
	install -D -m 644 $(LIBRARY) "$(to_lib)/liblockswap.so"
	install -D -m 644 include/lockswap.h "$(to_prefix)/include/lockswap.h"
	install -D -m 644 packaging/lockswap.bash \
		"$(to_prefix)/share/bash-completion/completions/lockswap"
	sed 's/@VERSION@/$(VERSION)/' packaging/lockswap.1 | \
		install -D -m 644 /dev/stdin "$(to_prefix)/share/man/man1/lockswap.1"
	{ printf 'prefix=%s\nlibdir=%s\n' "$(PREFIX)" "$(LIBDIR)" | sed 's/ /\\ /g'; \
		sed 's/@VERSION@/$(VERSION)/' packaging/lockswap.pc; } | \
		install -D -m 644 /dev/stdin "$(to_lib)/pkgconfig/lockswap.pc"
	install -D -m 755 $(LAUNCHER) "$(to_libexec)/lockswap-launch"
	rm -rf "$(to_share)/lockswap_cli"
	@set -e; for file in $(patsubst $(BUILD)/%,%,$(LOCK_BENCH) $(wildcard $(PEERS))); do \
		install -D -m 755 $(BUILD)/$$file "$(to_libexec)/$$file"; done; \
	for file in $(PYTHON_FILES); do install -D -m 644 scripts/$$file "$(to_share)/$$file"; done; \
	for file in $(DATA_FILES); do install -D -m 644 $$file "$(to_share)/$$file"; done; \
	for file in $(MANUAL); do install -D -m 644 $$file "$(to_prefix)/share/doc/lockswap/$$file"; done
	@$(call remove_obsolete,$(LISTED)); printf '%s\n' $(sort $(LISTED)) | \
		install -m 644 /dev/stdin "$(to_list)"
	ln -sfnr "$(to_lib)/liblockswap.so" "$(to_libexec)/liblockswap.so"
	ln -sfnr "$(to_libexec)" "$(to_share)/libexec"

uninstall: ## remove what `make install` put there, and nothing that was added since
	rm -f "$(to_prefix)/bin/lockswap" "$(to_lib)/liblockswap.so" "$(to_lib)/pkgconfig/lockswap.pc" \
		"$(to_prefix)/include/lockswap.h" "$(to_prefix)/share/man/man1/lockswap.1" \
		"$(to_prefix)/share/bash-completion/completions/lockswap" "$(to_share)/libexec"
	rm -rf "$(to_libexec)" "$(to_share)/lockswap_cli"
	@$(call remove_obsolete,); rm -f "$(to_list)"; \
	for file in $(LISTED); do rm -f "$(to_prefix)/share/$$file"; done; \
	for folder in "$(to_share)" "$(to_prefix)/share/doc/lockswap"; do \
		[ ! -d "$$folder" ] || find "$$folder" -depth -type d -empty -delete; done

deb: ## install what is missing, then build the Debian package in build/
	@scripts/install-packages deb
	packaging/make-deb $(VERSION) $(BUILD)
