# SPDX-License-Identifier: GPL-2.0
# The kselftests. They judge the kernel, in a slow guest, so SANITIZE does not apply to them.

SELFTEST_SOURCES := $(wildcard tests/selftests/test_*.c)
SELFTEST_DATA := $(O)/selftests/data/sysfs-bus-iorail $(O)/selftests/data/tracepoints-iorail

# The 32-bit caller is an i386 program.
ifneq ($(filter x86_64-%,$(shell $(CC) -dumpmachine 2>/dev/null)),)
SELFTEST_DATA += $(O)/selftests/data/caller32
else
SELFTEST_SOURCES := $(filter-out %/test_compat.c,$(SELFTEST_SOURCES))
endif

SELFTESTS := $(patsubst tests/%.c,$(O)/%,$(SELFTEST_SOURCES))

$(O)/obj/tests/selftests/%.o $(SELFTESTS): SANITIZERS :=
$(patsubst %.c,$(O)/obj/%.o,$(SELFTEST_SOURCES)): CPPFLAGS += -isystem $(dir $(KSELFTEST_HARNESS))
$(patsubst %.c,$(O)/obj/%.o,$(SELFTEST_SOURCES)): | $(KSELFTEST_HARNESS)

$(SELFTESTS): $(O)/%: $(O)/obj/tests/%.o $(call objects,tests/selftests/support/*.c) \
		$(O)/obj/tests/selftests/firmware.o
	$(link)

$(O)/selftests/test_hostile: $(call objects,tests/selftests/hostile/*.c)

# The serial line's modules, built as they would be for a microcontroller.
$(O)/obj/tests/selftests/firmware.o: firmware/iorail_unit.c $(wildcard firmware/*.h)
	@mkdir -p $(@D)
	@echo "  CC      $(filter %.c,$^)"
	@$(CC) -std=c11 -ffreestanding $(WARNINGS) $(CFLAGS) -c -o $@ $(filter %.c,$^)

$(O)/selftests/data/%: docs/ABI/%
	@install -D -m 644 $< $@

# Freestanding, as a 32-bit C library cannot be installed beside the arm64 cross compiler.
I386_INCLUDES = -idirafter /usr/include/$(shell $(CC) -print-multiarch)
$(O)/lint/tests/selftests/compat/%: CPPFLAGS += $(I386_INCLUDES)
$(O)/selftests/data/caller32: tests/selftests/compat/caller32.c $(wildcard uapi/linux/*.h)
	@mkdir -p $(@D)
	@echo "  CC      $<"
	@$(CC) -m32 -O2 $(WARNINGS) -ffreestanding -fno-stack-protector -fno-pie -nostdlib -static \
		-Iuapi $(I386_INCLUDES) -e run -o $@ $<

.PHONY: selftests
selftests: $(SELFTESTS) $(SELFTEST_DATA) ## build the kselftests
