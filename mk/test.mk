# SPDX-License-Identifier: GPL-2.0
# The test suites. docs/testing.md says what each one proves.

# The long ones come early, so that the lanes end together.
SUITES := unit e2e-kernel e2e kernel-6.1 kernel-6.12 arm64 vm install soak-checker fuzz
LANES ?= 2
RESULTS := $(O)/results

# $(call suite,NAME) goes before a suite's command. A sub-make builds what the suite needs.
suite = IORAIL_BUILD=$(abspath $(or $(2),$(O))) scripts/tally run $(RESULTS) $(1)
VM = tests/vm/run --vm-dir $(VM_DIR)
# The end-to-end tests mostly wait, so more of them run at once than there are cores.
WORKERS ?= 3
PYTEST = $(PYTHON) -m pytest $(PYTEST_ARGS)

# $(call suites,NAMES) runs each to its end, and counts over all of them. Of suites that run side
# by side, each is printed whole when it has ended.
define suites
@mkdir -p $(RESULTS) && rm -f $(1:%=$(RESULTS)/%.*)
+@printf '%s\n' $(1) | xargs -P $(LANES) -I {} sh -c 'echo "=== test-{}"; \
	if [ $(LANES) = 1 ] || [ $(words $(1)) = 1 ]; then $(MAKE) test-{}; else \
	$(MAKE) test-{} >$(RESULTS)/{}.out 2>&1; flock $(RESULTS) cat $(RESULTS)/{}.out; fi'; \
	scripts/tally total $(RESULTS) $(1)
endef

# The lock file has each package's version and hash. To renew it without naming a registry:
# npm install --package-lock-only --omit-lockfile-registry-resolved
$(O)/npm/installed: tests/npm/package.json tests/npm/package-lock.json
	@echo "  NPM     $(@D)"
	@install -D -m 644 -t $(@D) $^
	@cd $(@D) && npm ci --ignore-scripts --prefer-offline --no-audit --no-fund \
		--no-update-notifier --loglevel=error >/dev/null
	@touch $@

.PHONY: npm-client
npm-client: $(O)/npm/installed

.PHONY: test test-kernel test-debug $(SUITES:%=test-%) $(KERNELS:%=test-kernel-%)
test: packages ## run every suite but test-debug
	$(call suites,$(SUITES))

test-unit: packages ## run the unit tests under ASan and UBSan
	+@$(BUILD) O=$(O)/san SANITIZE=1 unit-tests
	@CMOCKA_MESSAGE_OUTPUT=TAP $(call suite,unit,$(O)/san) \
		scripts/run-each $(UNIT_TESTS:$(O)/%=$(O)/san/%)

test-e2e: packages ## run the end-to-end tests on the simulator, under ASan and UBSan
	+@$(BUILD) O=$(O)/san SANITIZE=1 all npm-client
	@$(call suite,e2e,$(O)/san) $(PYTEST) tests/e2e --host=socket -n $(WORKERS) --dist loadfile

test-install: packages ## test make install, the systemd units and the packaged configuration
	+@$(BUILD) all man
	@$(call suite,install) $(PYTEST) tests/install

test-kernel: packages ## run the selftests in QEMU on 6.1 and 6.12, or on KERNEL=
	$(call suites,$(addprefix kernel-,$(if $(filter file,$(origin KERNEL)),6.1 6.12,$(KERNEL))))

test-debug: packages ## run the selftests on a kernel with KASAN, lockdep and kmemleak
	$(call suites,kernel-debug)

$(KERNELS:%=test-kernel-%): test-kernel-%: packages
	+@$(BUILD) modules-$* selftests
	@$(call suite,kernel-$*) $(VM) --kernel $* --timeout $(if $(filter debug,$*),3600,1200) \
		scripts/run-each $(abspath $(SELFTESTS))

# Python is slow under emulation and the guest cannot keep byte code. So the host compiles the
# tests first, by collecting them, and the guest loads no plugin that they do not use.
LEAN_PYTEST = env PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 HYPOTHESIS_STORAGE_DIRECTORY=$(1) \
	$(PYTEST) -p pytest_timeout -p no:cacheprovider tests/e2e --host=kernel

test-e2e-kernel: packages ## run the end-to-end tests in QEMU, on the module
	+@$(BUILD) all npm-client modules-$(KERNEL)
	@$(call LEAN_PYTEST,$(O)/hypothesis) --collect-only >/dev/null || true
	@$(call suite,e2e-kernel) $(VM) --kernel $(KERNEL) --timeout 1800 $(call LEAN_PYTEST,/tmp/hypothesis)

test-vm: packages ## test the udev rules, make run, make sim and the VM runner
	+@$(BUILD) all modules-6.1
	@IORAIL_VM_DIR=$(abspath $(VM_DIR)) $(call suite,vm) $(PYTEST) tests/vm
