# SPDX-License-Identifier: GPL-2.0
# The fuzzer, and the replay of its scripts. docs/reliability.md says what each target checks.

FUZZ_SECONDS ?= 600
FUZZ_JOBS ?= $(shell nproc)
FUZZ_TARGETS ?=

FUZZ_MAINS := tests/fuzz/fuzzer.c tests/fuzz/replay.c
FUZZ_OBJECTS := $(call objects,$(filter-out $(FUZZ_MAINS),$(wildcard tests/fuzz/*.c)) \
	bridge/config.c driver/backplane/serial/codec.c) $(call archives,sim daemon engine common lib)

# The stand-ins in tests/fuzz/ come first, so the archives' files of the same job are left out.
$(O)/obj/lib.a: $(call objects,lib/*.c)
FUZZ_WRAPPED := fsync getrandom timerfd_create timerfd_settime iorail_close iorail_flash \
	loop_start_thread setpriority crypto_pwhash_str_alg crypto_pwhash_str_verify
$(O)/fuzzer $(O)/fuzz-replay: LDLIBS += $(FUZZ_WRAPPED:%=-Wl,--wrap=%)
$(O)/obj/driver/backplane/serial/codec.o: CPPFLAGS += -Itests/fuzz/kernel

$(O)/fuzz-replay: $(O)/obj/tests/fuzz/replay.o $(FUZZ_OBJECTS)
	$(link)

$(O)/fuzzer: LDLIBS += -fsanitize=fuzzer
$(O)/fuzzer: $(O)/obj/tests/fuzz/fuzzer.o $(FUZZ_OBJECTS)
	$(link)

# Only code that reads the input guides the fuzzer. Clang warns of more omitted fields than gcc.
ifdef FUZZ_COVERAGE
ALL_CFLAGS += -Wno-missing-field-initializers \
	$(if $(filter tests/% driver/engine/%,$<),,-fsanitize=fuzzer-no-link)
endif

.PHONY: fuzz fuzzer test-fuzz
fuzzer:
	+@$(BUILD) O=$(O)/fuzz CC=clang SANITIZE=1 FUZZ_COVERAGE=1 $(O)/fuzz/fuzzer

fuzz: packages ## fuzz each parser for FUZZ_SECONDS=600, FUZZ_JOBS= at once; FUZZ_TARGETS= for some
	@scripts/install-packages tests/fuzz/host-packages.txt
	+@$(MAKE) fuzzer
	@tests/fuzz/run --seconds $(FUZZ_SECONDS) --jobs $(FUZZ_JOBS) $(O)/fuzz $(FUZZ_TARGETS)

test-fuzz: packages ## replay the fuzzer's seeds and findings under ASan and UBSan
	+@$(BUILD) O=$(O)/san SANITIZE=1 $(O)/san/fuzz-replay
	@$(call suite,fuzz,$(O)/san) $(O)/san/fuzz-replay tests/fuzz/seeds/*/*
