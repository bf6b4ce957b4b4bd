# SPDX-License-Identifier: GPL-2.0
# The benchmarks. docs/performance.md has their methods.

BENCH_PROGRAMS := $(patsubst tests/%.c,$(O)/%,$(filter-out %/support.c,$(wildcard tests/bench/*.c)))

$(BENCH_PROGRAMS): $(O)/%: $(O)/obj/tests/%.o $(O)/obj/tests/bench/support.o \
	$(call archives,engine common) $(LIBRARY)
	$(link)

.PHONY: bench bench-programs
bench-programs: $(BENCH_PROGRAMS)

bench: packages ## measure against the speed targets; BENCH_ARGS=--help for the options
	@scripts/install-packages tests/bench/host-packages.txt
	+@$(BUILD) all bench-programs modules-$(KERNEL)
	@IORAIL_BUILD=$(abspath $(O)) PYTHONPATH=tests/e2e $(PYTHON) tests/bench/main.py \
		--kernel $(KERNEL) --vm-dir $(VM_DIR) $(BENCH_ARGS)
