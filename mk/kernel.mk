# SPDX-License-Identifier: GPL-2.0
# The modules, and the kernels that they are built for and tested on.

# Not under $(O), so that every build directory shares the downloads.
VM_DIR ?= build/vm
KERNEL ?= 6.1
DEBIAN_KERNELS := 6.1 6.12 rt
KERNELS := $(DEBIAN_KERNELS) debug

KERNEL_TOOLS := $(VM_DIR)/tools
KSELFTEST_HARNESS := $(KERNEL_TOOLS)/include/kselftest_harness.h

ifeq ($(filter $(KERNEL),$(KERNELS)),)
$(error KERNEL is '$(KERNEL)': expected one of $(KERNELS), or KDIR=PATH for a kernel of your own)
endif

$(DEBIAN_KERNELS:%=$(VM_DIR)/%/image): $(VM_DIR)/%/image:
	@scripts/fetch-kernel $(VM_DIR) $*

BUSYBOX := $(VM_DIR)/busybox/bin/busybox
$(KERNELS:%=$(VM_DIR)/%/image): | $(BUSYBOX)
$(BUSYBOX):
	@scripts/fetch-kernel $(VM_DIR) busybox

$(KSELFTEST_HARNESS):
	@scripts/fetch-kernel $(VM_DIR) tools

$(VM_DIR)/debug/image: tests/vm/debug.config
	@scripts/fetch-kernel $(VM_DIR) source
	@scripts/build-debug-kernel $(VM_DIR) $<

# $(call kbuild,KERNEL TREE,OUTPUT DIRECTORY,OPTIONS)
# Kbuild writes beside the sources (MO= came in 6.13), so it is given a tree of links to them.
define kbuild
@mkdir -p $(2)/tests && find $(2) -xtype l -delete && cp -rsf $(abspath Kbuild driver uapi) $(2)
@cp -rsf $(abspath tests/kmod) $(2)/tests
+@$(MAKE) -s -C $(1) M=$(abspath $(2)) O= $(3) modules
endef

# For the guests' kernels, which alone get tests/kmod. Debian's headers ask for BTF, which needs
# pahole and a vmlinux that they do not include.
STRICT_KBUILD := W=1 KCFLAGS=-Werror IORAIL_TEST_MODULES=m CONFIG_DEBUG_INFO_BTF_MODULES=

.PHONY: modules $(KERNELS:%=modules-%)
$(KERNELS:%=modules-%): modules-%: $(VM_DIR)/%/image
	@echo "  MODULES $(O)/modules/$*"
	$(call kbuild,$(VM_DIR)/$*/build,$(O)/modules/$*,$(STRICT_KBUILD))

modules: ## build the modules for KERNEL=6.1|6.12|rt|debug, or for the kernel tree KDIR=PATH
ifdef KDIR
	@echo "  MODULES $(O)/modules/local"
	$(call kbuild,$(KDIR),$(O)/modules/local)
else
modules: modules-$(KERNEL)
endif
