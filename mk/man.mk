# SPDX-License-Identifier: GPL-2.0
# The man pages: the frames in man/, filled from docs/. No program is run, so this cross-compiles.

LOWDOWN ?= lowdown
MAN_PAGES := $(patsubst %.md,$(O)/%,$(wildcard man/*.md))
MAN_DATE = $(shell date -u $(SOURCE_DATE_EPOCH:%=-d @%) +%F)

# Without smart typography, "--check" and quotes stay as they must be typed.
$(MAN_PAGES): $(O)/man/%: man/%.md man/polish.sed scripts/man-source $(wildcard docs/*.md) lib/iorail.h
	@mkdir -p $(@D) $(O)/obj/man
	@echo "  MAN     $@"
	@$(PYTHON) scripts/man-source $< >$(O)/obj/$<
	@$(LOWDOWN) -s -tman --out-no-smarty --parse-no-autolink --parse-no-super --parse-no-metadata \
		-M title=$(shell echo $(basename $*) | tr a-z A-Z) -M section=$(subst .,,$(suffix $*)) \
		-M date=$(MAN_DATE) -M source='iorail $(VERSION)' -o $(O)/obj/man/$* $(O)/obj/$<
	@sed -f man/polish.sed $(O)/obj/man/$* >$@

.PHONY: man
man: $(MAN_PAGES) ## build the man pages into build/man/
