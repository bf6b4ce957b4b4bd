# SPDX-License-Identifier: GPL-2.0
# The linters. ONLY="PATH..." limits them to some files or directories.

SOURCES = $(sort $(patsubst ./%,%,$(shell find $(or $(ONLY),.) \( -path ./build -o -path './$(O)' \
	-o -name .git -o -name '.*_cache' -o -name .hypothesis -o -name __pycache__ \) -prune \
	-o -type f -print)))
with_interpreter = $(shell awk '/^\#!.*$(1)$$/ { print FILENAME } { nextfile }' $(SOURCES) /dev/null)

KERNEL_PATHS := driver/% uapi/% tests/kmod/%
KERNEL_C = $(filter $(KERNEL_PATHS),$(filter %.c %.h,$(SOURCES)))
USER_C = $(filter-out $(KERNEL_PATHS),$(filter %.c %.h,$(SOURCES)))
PYTHON_FILES = $(sort $(filter %.py,$(SOURCES)) $(call with_interpreter,python3))
SHELL_FILES = $(sort $(filter %.sh,$(SOURCES)) $(filter completion/%,$(SOURCES)) \
	$(call with_interpreter,sh))
JS_FILES = $(filter %.js,$(SOURCES))

# $(call over,FILES,COMMAND) runs a command on files, if there are any.
over = $(if $(1),$(2) $(1))

LINTERS := lint-format lint-includes lint-scripts lint-js lint-kernel-style lint-sparse lint-tidy
LINTERS += $(if $(filter . dts dts/%,$(or $(ONLY),.)),lint-dts)

.PHONY: lint format $(LINTERS)
lint: packages ## run every linter; ONLY="PATH..." for some files
	@$(MAKE) $(JOBS) --silent --keep-going --output-sync $(LINTERS)

format: ## lay out the userspace C; ONLY="PATH..." for some files
	@$(call over,$(USER_C),clang-format -i)

lint-format:
	@$(call over,$(USER_C),clang-format --dry-run --Werror)

lint-includes:
	@$(call over,$(KERNEL_C) $(USER_C),scripts/check-includes)

lint-scripts:
	@$(call over,$(SHELL_FILES),shellcheck --external-sources)
	@$(call over,$(PYTHON_FILES),$(PYTHON) -m flake8)
	@$(call over,$(filter-out tests/%,$(PYTHON_FILES)),$(PYTHON) -m mypy --cache-dir $(O)/lint/mypy)

# Only Debian's own node looks in /usr/share/nodejs by itself.
ESLINT := NODE_PATH=/usr/share/nodejs eslint --format unix --max-warnings 0
TSC := tsc --noEmit --allowJs --checkJs --strict --noImplicitReturns --target es2020 \
	--lib es2020,dom,dom.iterable --typeRoots daemon/http/web

# The page's types are checked as a whole, if any of its files is asked for.
lint-js:
	@$(call over,$(JS_FILES),$(ESLINT))
	@$(if $(filter daemon/http/web/%,$(SOURCES)),$(TSC) $(wildcard daemon/http/web/*.[jt]s))

CHECKPATCH := $(KERNEL_TOOLS)/scripts/checkpatch.pl --no-tree --strict --terse --show-types --file

# A stamp for each file checked. Other makes have no use for the list, so they do not search.
ifneq ($(filter lint-%,$(MAKECMDGOALS)),)
lint-kernel-style: $(KERNEL_C:%=$(O)/lint/%.style)
lint-tidy: $(patsubst %,$(O)/lint/%.tidy,$(filter %.c,$(USER_C)))
lint-sparse: $(if $(KERNEL_C),sparse-6.1 sparse-6.12)
-include $(shell find $(O)/lint -name '*.tidy.d' 2>/dev/null)
endif

# BIT() is not exported to userspace. checkpatch knows that only of a directory named include/uapi.
$(O)/lint/uapi/%: CHECKPATCH += --ignore BIT_MACRO
# An iterator names its variable twice and an attribute its field, tracepoints have a layout of their
# own, and a module outside the tree needs one place that knows kernel versions.
$(O)/lint/driver/engine/backplane.h.style: CHECKPATCH += --ignore MACRO_ARG_REUSE
$(O)/lint/tests/kmod/controller.c.style: CHECKPATCH += --ignore MACRO_ARG_REUSE
$(O)/lint/driver/trace.h.style: CHECKPATCH += --ignore OPEN_ENDED_LINE,PARENTHESIS_ALIGNMENT
$(O)/lint/driver/compat.h.style: CHECKPATCH += --ignore LINUX_VERSION_CODE,CONSTANT_COMPARISON

$(O)/lint/%.style: % mk/lint.mk | $(KSELFTEST_HARNESS)
	@mkdir -p $(@D)
	@$(CHECKPATCH) $<
	@$(KERNEL_TOOLS)/scripts/kernel-doc -none -Werror $<
	@touch $@

TIDY_FLAGS = $(ALL_CPPFLAGS) -std=gnu11 -isystem $(dir $(KSELFTEST_HARNESS))
$(O)/lint/tests/selftests/compat/%: TIDY_FLAGS += -m32 -ffreestanding

# The analyser's budget for a function is that of its shallow mode, as the default triples its time.
TIDY_DEPTH := -Xclang -analyzer-config -Xclang max-nodes=75000

# Without the carets, clang does not count aloud the warnings that it hid in system headers.
$(O)/lint/%.tidy: % $(wildcard .clang-tidy tests/.clang-tidy tests/*/.clang-tidy) | $(KSELFTEST_HARNESS)
	@mkdir -p $(@D)
	@$(CC) $(TIDY_FLAGS) -MM -MP -MT $@ -MF $@.d $<
	@clang-tidy --quiet $< -- $(TIDY_FLAGS) $(TIDY_DEPTH) -fno-caret-diagnostics
	@touch $@

# Kbuild deletes an object that sparse refused, so C=1 in a directory of its own misses nothing.
sparse-%: $(VM_DIR)/%/image
	$(call kbuild,$(VM_DIR)/$*/build,$(O)/lint/sparse-$*,$(STRICT_KBUILD) C=1 CF=-Wsparse-error)
