# SPDX-License-Identifier: GPL-2.0
# Installing. Nothing here fetches a package or runs what it built. docs/install.md is the manual.

prefix ?= $(or $(PREFIX),/usr/local)
exec_prefix ?= $(prefix)
bindir ?= $(exec_prefix)/bin
sbindir ?= $(exec_prefix)/sbin
libdir ?= $(exec_prefix)/lib
includedir ?= $(prefix)/include
datarootdir ?= $(prefix)/share
datadir ?= $(datarootdir)
mandir ?= $(datarootdir)/man
docdir ?= $(datarootdir)/doc/iorail
# Not under the prefix, so that the manuals' path is right for every installation.
sysconfdir ?= /etc
pkgconfigdir ?= $(libdir)/pkgconfig
systemdsystemunitdir ?= $(prefix)/lib/systemd/system
sysusersdir ?= $(prefix)/lib/sysusers.d
udevrulesdir ?= $(prefix)/lib/udev/rules.d
bashcompletiondir ?= $(datadir)/bash-completion/completions

INSTALL ?= install
INSTALL_PROGRAM ?= $(INSTALL)
INSTALL_DATA ?= $(INSTALL) -m 644

BIN_PROGRAMS := $(addprefix $(O)/install/,iorailctl iorail-sim iorail-bridge)
SBIN_PROGRAMS := $(O)/install/ioraild
ifndef SANITIZE
all: $(BIN_PROGRAMS) $(SBIN_PROGRAMS)
endif

# The one directory that is compiled in. The stamp is named after its value.
SYSCONFDIR_STAMP := $(O)/obj/sysconfdir$(subst /,-,$(sysconfdir)).stamp
$(O)/obj/cli/station_options.o $(O)/obj/daemon/main.o: $(SYSCONFDIR_STAMP)
$(SYSCONFDIR_STAMP):
	@mkdir -p $(@D) && rm -f $(@D)/sysconfdir*.stamp && touch $@

# $(call put,FILES,DIRECTORY[,COMMAND])
put = $(INSTALL) -d "$(DESTDIR)$(2)" && $(or $(3),$(INSTALL_DATA)) $(1) "$(DESTDIR)$(2)"

# $(call fill,TEMPLATES,PATH[,SED OPTIONS]) joins the templates and replaces each @variable@.
FILLED := VERSION prefix libdir includedir bindir sbindir sysconfdir
fill = $(INSTALL) -d "$(DESTDIR)$(dir $(2))" && \
	sed $(foreach name,$(FILLED),-e 's|@$(name)@|$($(name))|g') $(3) $(1) >"$(DESTDIR)$(2)" && \
	chmod 644 "$(DESTDIR)$(2)"

# $(call unit,TEMPLATE,NAME[,SED OPTIONS])
unit = $(call fill,systemd/$(1).service.in systemd/sandbox.conf,$(systemdsystemunitdir)/$(2).service,$(3))

.PHONY: install install-library install-programs install-system install-doc modules_install
install: install-programs install-system install-doc ## install all but the modules, under DESTDIR and prefix

install-library: $(LIBRARY)
	@echo "  INSTALL the library"
	@$(call put,$(LIBRARY),$(libdir),$(INSTALL_PROGRAM))
	@ln -sf $(notdir $(LIBRARY)) "$(DESTDIR)$(libdir)/libiorail.so"
	@$(call put,lib/iorail*.h,$(includedir))
	@$(call put,uapi/linux/*.h,$(includedir)/linux)
	@$(call fill,lib/libiorail.pc.in,$(pkgconfigdir)/libiorail.pc)

install-programs: install-library $(BIN_PROGRAMS) $(SBIN_PROGRAMS)
	@echo "  INSTALL the programs"
	@$(call put,$(BIN_PROGRAMS),$(bindir),$(INSTALL_PROGRAM))
	@$(call put,$(SBIN_PROGRAMS),$(sbindir),$(INSTALL_PROGRAM))
	@$(call put,completion/*,$(bashcompletiondir))

install-system:
	@echo "  INSTALL the units, rules and configuration"
	@$(call unit,ioraild,ioraild,-e 's|@instance@||')
	@$(call unit,ioraild,ioraild@,-e 's|@instance@|-%i|')
	@$(call unit,iorail-bridge,iorail-bridge)
	@$(call put,systemd/drop-ins/*.conf,$(datadir)/iorail/drop-ins)
	@$(call fill,systemd/iorail.sysusers,$(sysusersdir)/iorail.conf)
	@$(call put,udev/*.rules,$(udevrulesdir))
	@[ -e "$(DESTDIR)$(sysconfdir)/iorail/ioraild.ini" ] || \
		{ $(call put,etc/ioraild.ini,$(sysconfdir)/iorail); }

install-doc: man
	@echo "  INSTALL the manuals"
	@$(foreach section,1 3 5 8,$(call put,$(O)/man/*.$(section),$(mandir)/man$(section)) &&) true
	@$(call put,README.md,$(docdir))
	@$(call put,docs/*.*,$(docdir)/docs)
	@$(call put,docs/ABI/*,$(docdir)/docs/ABI)
	@$(call put,examples/*.*,$(docdir)/examples)

# Not for the guests' kernels, which is what make modules builds for unless it is given KDIR.
modules_install: KDIR ?= /lib/modules/$(shell uname -r)/build
modules_install: ## build and install the modules for the running kernel, or for KDIR=PATH
	+@$(MAKE) modules KDIR=$(KDIR)
	+@$(MAKE) -s -C $(KDIR) M=$(abspath $(O)/modules/local) O= \
		$(if $(INSTALL_MOD_PATH),,INSTALL_MOD_PATH=$(abspath $(DESTDIR))) modules_install
