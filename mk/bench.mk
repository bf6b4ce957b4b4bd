# SPDX-License-Identifier: GPL-2.0
# The benchmarks. docs/performance.md has their methods.

BENCH_PROGRAMS := $(patsubst tests/%.c,$(O)/%,$(filter-out %/support.c,$(wildcard tests/bench/*.c)))

$(BENCH_PROGRAMS): $(O)/%: $(O)/obj/tests/%.o $(O)/obj/tests/bench/support.o $(call archives,common)
	$(link)

.PHONY: bench bench-programs
bench-programs: $(BENCH_PROGRAMS)

bench: packages ## measure against the speed targets; BENCH_ARGS=--help for the options
	+@$(BUILD) all bench-programs
	@IORAIL_BUILD=$(abspath $(O)) PYTHONPATH=tests/e2e $(PYTHON) tests/bench/main.py $(BENCH_ARGS)
