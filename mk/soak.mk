# SPDX-License-Identifier: GPL-2.0
# The soak test. docs/reliability.md says what it proves.

.PHONY: soak
soak: packages ## load the driver for 10 minutes while things fail; SOAK_ARGS=--help for the options
	+@$(BUILD) all modules-$(KERNEL)
	@IORAIL_BUILD=$(abspath $(O)) PYTHONPATH=tests/e2e $(PYTHON) tests/soak/main.py \
		--kernel $(KERNEL) --vm-dir $(VM_DIR) $(SOAK_ARGS)

test-soak-checker: packages ## test the soak test's checker on made-up records
	@$(call suite,soak-checker) $(PYTEST) tests/soak
