# SPDX-License-Identifier: GPL-2.0
# The library and the programs. SANITIZE=1 builds them under ASan and UBSan.

ifdef CROSS_COMPILE
CC := $(if $(filter default,$(origin CC)),$(CROSS_COMPILE)gcc,$(CC))
AR := $(if $(filter default,$(origin AR)),$(CROSS_COMPILE)ar,$(AR))
PKG_CONFIG ?= $(if $(shell command -v $(CROSS_COMPILE)pkg-config),$(CROSS_COMPILE))pkg-config
endif
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
WERROR ?= -Werror

PACKAGES := libevent_core inih jansson libmicrohttpd libmodbus libnl-route-3.0 libsodium libsystemd
SANITIZERS := $(if $(SANITIZE),-fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all \
	-fno-omit-frame-pointer)
WARNINGS := -Wall -Wextra $(WERROR) -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes \
	-Wvla -Wundef

# Expanded late, so that pkg-config runs only after the packages have been installed.
ALL_CPPFLAGS = -D_GNU_SOURCE -DIORAIL_VERSION='"$(VERSION)"' -I. -Ilib -Iuapi \
	-DIORAIL_SYSCONFDIR='"$(sysconfdir)"' \
	$(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(PACKAGES))) $(CPPFLAGS)
ALL_CFLAGS = -std=gnu11 -pthread $(WARNINGS) $(SANITIZERS) $(CFLAGS)
ALL_LDFLAGS = -pthread -Wl,--as-needed $(SANITIZERS) $(LDFLAGS)
ALL_LIBS = $(shell $(PKG_CONFIG) --libs $(PACKAGES)) -lm $(LDLIBS)

objects = $(patsubst %.c,$(O)/obj/%.o,$(filter-out %/main.c,$(wildcard $(1))))

$(O)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC      $<"
	@$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) $(if $(filter lib/%,$<),-fPIC) -MMD -MP -c -o $@ $<

-include $(shell find $(O)/obj -name '*.d' 2>/dev/null)

LIBRARY := $(O)/libiorail.so.1

$(LIBRARY): $(call objects,lib/*.c) lib/libiorail.map
	@echo "  LD      $@"
	@$(CC) -shared -Wl,-soname,$(@F),--version-script=lib/libiorail.map $(ALL_LDFLAGS) \
		-o $@ $(filter %.o,$^)
	@ln -sf $(@F) $(O)/libiorail.so

# Archives, so that a program or a unit test takes only what it uses. Users come before the used.
$(O)/obj/cli.a: $(call objects,cli/*.c)
$(O)/obj/sim.a: $(call objects,sim/*.c firmware/*.c)
$(O)/obj/daemon.a: $(call objects,daemon/*.c daemon/*/*.c)
$(O)/obj/engine.a: $(call objects,driver/engine/*.c)
$(O)/obj/common.a: $(call objects,common/*.c)

$(O)/obj/%.a:
	@mkdir -p $(@D)
	@rm -f $@
	@$(AR) qcs $@ $^

# Programs find the library in the build directory, but for those that make install takes.
RPATH = -Wl,-rpath,'$$ORIGIN:$$ORIGIN/..'
$(O)/install/%: RPATH :=
linked_twice = $(O)/$(1) $(O)/install/$(1)

define link
@mkdir -p $(@D)
@echo "  LD      $@"
@$(CC) $(ALL_LDFLAGS) $(RPATH) -o $@ $^ $(ALL_LIBS)
endef

archives = $(patsubst %,$(O)/obj/%.a,$(1))

$(call linked_twice,ioraild): $(O)/obj/daemon/main.o $(call archives,daemon common) $(LIBRARY)
	$(link)

$(call linked_twice,iorail-sim): $(O)/obj/sim/main.o $(call archives,sim engine common) $(LIBRARY)
	$(link)

$(call linked_twice,iorailctl): $(O)/obj/cli/main.o $(call archives,cli daemon common) $(LIBRARY)
	$(link)

$(call linked_twice,iorail-bridge): $(O)/obj/bridge/main.o \
	$(call objects,bridge/*.c) $(call archives,common) $(LIBRARY)
	$(link)

$(O)/register-tables: $(O)/obj/scripts/register-tables.o $(call archives,daemon common) $(LIBRARY)
	$(link)

.PHONY: register-tables
all: $(O)/register-tables
register-tables: $(O)/register-tables ## print the register tables in docs/ anew from the daemon's
	@$< <docs/modbus.md >$(O)/modbus.md && cp $(O)/modbus.md docs/modbus.md
	@$< rio-9830 <docs/rio-9830.md >$(O)/rio-9830.md && cp $(O)/rio-9830.md docs/rio-9830.md

EXAMPLES := $(patsubst %.c,$(O)/%,$(wildcard examples/*.c))
$(EXAMPLES): $(O)/%: $(O)/obj/%.o $(LIBRARY)
	$(link)

UNIT_TESTS := $(patsubst tests/%.c,$(O)/%,$(wildcard tests/unit/test_*.c))
$(O)/obj/unit.a: $(call objects,$(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c)))
$(UNIT_TESTS): LDLIBS += -lcmocka
$(UNIT_TESTS): $(O)/%: $(O)/obj/tests/%.o $(call archives,unit cli sim daemon engine common) $(LIBRARY)
	$(link)

.PHONY: all unit-tests
all: $(O)/ioraild $(O)/iorail-sim $(O)/iorailctl $(O)/iorail-bridge $(EXAMPLES) ## build the library and the programs
unit-tests: $(UNIT_TESTS)
