# SPDX-License-Identifier: GPL-2.0
# The arm64 guest: its kernel, and the modules and programs cross-built for it.

ARM64_PREFIX := aarch64-linux-gnu-
ARM64_ROOT := $(abspath $(VM_DIR))/arm64-root
ARM64_LIBRARIES := $(ARM64_ROOT)/usr/lib/aarch64-linux-gnu

$(VM_DIR)/arm64/image:
	@scripts/fetch-kernel $(VM_DIR) arm64

.PHONY: arm64 arm64-root arm64-programs modules-arm64
arm64: modules-arm64 arm64-programs $(O)/dts/qemu-virt.dtb ## cross-build all that the arm64 guest runs

# The script fetches again only if the list of libraries has changed.
arm64-root:
	@scripts/fetch-kernel $(VM_DIR) arm64-root

modules-arm64: $(VM_DIR)/arm64/image
	@echo "  MODULES $(O)/modules/arm64"
	$(call kbuild,$(VM_DIR)/arm64/build,$(O)/modules/arm64,$(STRICT_KBUILD) ARCH=arm64 \
		CROSS_COMPILE=$(ARM64_PREFIX))

arm64-programs: arm64-root
	+@PKG_CONFIG_SYSROOT_DIR=$(ARM64_ROOT) PKG_CONFIG_LIBDIR=$(ARM64_LIBRARIES)/pkgconfig \
		$(MAKE) O=$(O)/arm64 CC="$(ARM64_PREFIX)gcc --sysroot=$(ARM64_ROOT)" \
		AR=$(ARM64_PREFIX)ar SANITIZE= $(addprefix $(O)/arm64/,ioraild iorailctl tests/show_lamps)

$(O)/tests/show_lamps: $(O)/obj/tests/arm64/show_lamps.o $(LIBRARY)
	$(link)

test-arm64: packages ## test the device-tree backplanes and the front panel in an arm64 guest
	+@$(BUILD) arm64 $(O)/iorail-sim
	@IORAIL_VM_DIR=$(abspath $(VM_DIR)) $(call suite,arm64) $(PYTEST) tests/arm64
