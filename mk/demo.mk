# SPDX-License-Identifier: GPL-2.0
# The demo station of examples/demo-*.ini.

# Only make's own command line sets it: PORT in the environment is meant for some other program.
PORT :=

# exec, so that the SIGTERM that make passes on reaches the demo itself.
DEMO = exec $(PYTHON) scripts/demo/main.py --build $(O) $(PORT:%=--port %)

.PHONY: run sim
run: packages ## serve the demo rack from the real module in QEMU, on 127.0.0.1:1502 or PORT=
	+@$(BUILD) all modules-$(KERNEL)
	@$(DEMO) --kernel $(KERNEL) --vm-dir $(VM_DIR)

sim: packages ## the same station with no kernel module, QEMU or root
	+@$(BUILD) all
	@$(DEMO)
