# SPDX-License-Identifier: GPL-2.0
# The device trees and overlays in dts/, and their checks.

DTS := $(O)/dts
OVERLAYS := $(patsubst dts/%.dtso,$(DTS)/%.dtbo,$(wildcard dts/*/*.dtso))

.PHONY: dtbs overlays lint-dts
dtbs: overlays $(DTS)/qemu-virt.dtb ## build the overlays and the arm64 guest's device tree
overlays: $(OVERLAYS) ## build the Raspberry Pi overlays, which needs only dtc

$(DTS)/%.dtbo: dts/%.dtso
	@mkdir -p $(@D)
	@echo "  DTC     $<"
	@dtc -I dts -O dtb -@ -o $@ $<

# Each of these includes somebody else's tree, decompiled, about which dtc has much to say.
$(DTS)/%.dtb: dts/%.dts
	@mkdir -p $(@D)
	@echo "  DTC     $<"
	@dtc -q -@ -i $(DTS) -o $@ $<

# The machine is that of tests/vm/run.
$(DTS)/qemu-virt.dtb: $(DTS)/qemu-virt.dtsi
$(DTS)/qemu-virt.dtsi:
	@mkdir -p $(@D)
	@qemu-system-aarch64 -machine virt,dtb-randomness=off,dumpdtb=$@.dump -cpu cortex-a53 -smp 2 \
		-nodefaults -display none 2>$@.log || { cat $@.log >&2; false; }
	@dtc -q -I dtb -O dts -o $@ $@.dump

PI := $(DTS)/raspberry-pi
$(PI)/pi4.dtb: $(DTS)/bcm2711-rpi-4-b.dtsi
$(DTS)/bcm2711-rpi-4-b.dtsi: $(VM_DIR)/arm64/image
	@mkdir -p $(@D)
	@dtc -q -I dtb -O dts -o $@ $(<D)/usr/lib/linux-image-*/broadcom/$(@F:.dtsi=.dtb)

# dt-schema does not look inside an overlay, so they are checked as applied.
PI_TREES := $(PI)/with-serial.dtb $(PI)/with-gpio.dtb
$(PI_TREES): $(PI)/with-%.dtb: $(PI)/pi4.dtb $(PI)/iorail-%.dtbo $(PI)/iorail-panel.dtbo
	@fdtoverlay -o $@ -i $^

BINDINGS := $(wildcard dts/bindings/*.yaml)
BINDING_EXAMPLES := $(BINDINGS:dts/%.yaml=$(DTS)/%.dtb)
$(BINDING_EXAMPLES): $(DTS)/%.dtb: dts/%.yaml $(VM_DIR)/arm64/image
	@mkdir -p $(@D)
	@dt-extract-example $< >$@.in
	@$(CC) -E -P -undef -nostdinc -x assembler-with-cpp -o $@.dts $@.in \
		-I $(VM_DIR)/arm64/usr/src/linux-headers-*-common/include
	@dtc -Wno-avoid_unnecessary_addr_size -o $@ $@.dts

# Some of dt-doc-validate's findings leave its exit status at 0.
lint-dts: $(BINDING_EXAMPLES) $(DTS)/qemu-virt.dtb $(PI_TREES)
	@! { dt-doc-validate --url-path dts/bindings $(BINDINGS) 2>&1 || echo failed; } | grep .
	@scripts/check-trees $^
