# SPDX-License-Identifier: GPL-2.0
# The Debian packages, and their test in a fresh Debian.

DEB_DIR := $(O)/deb
DEB_SOURCE := $(DEB_DIR)/iorail-$(VERSION)
DEB_ROOT := $(O)/deb-root

# The names in Build-Depends, but for debhelper's virtual ones.
BUILD_DEPENDS := sed -nE '/^Build-Depends:/,/^[^ ]/ s/^ ([a-z0-9.+-]+).*/\1/p' debian/control | \
	grep -Ev '^(debhelper-compat|dh-sequence-)'

.PHONY: deb test-deb
# dpkg-buildpackage writes into the source and beside it, so it gets a copy.
deb: ## build the Debian packages into build/deb/, and check them with lintian
	@$(BUILD_DEPENDS) | cat - scripts/packages-deb.txt | scripts/install-packages -
	@rm -rf $(DEB_DIR) && mkdir -p $(DEB_SOURCE)
	@tar -c --exclude-vcs --exclude=__pycache__ --exclude='.*_cache' --exclude=.hypothesis \
		--exclude=./build --exclude=./$(O:$(CURDIR)/%=%) . | tar -x -C $(DEB_SOURCE)
	@cd $(DEB_SOURCE) && env -u MAKEFLAGS -u MAKELEVEL -u O dpkg-buildpackage --no-sign
	@rm -rf $(DEB_SOURCE)
	@lintian --fail-on error,warning $(DEB_DIR)/*.changes
	@ls $(DEB_DIR)/*.deb

$(DEB_ROOT)/disk: $(addprefix tests/deb/,make-root guest-packages.txt agent.service) $(VM_DIR)/6.1/image
	@tests/deb/make-root $(VM_DIR)/6.1 $(@D)

test-deb: packages ## install the packages in a fresh Debian in QEMU; not part of make test
	@scripts/install-packages tests/deb/host-packages.txt
	+@$(MAKE) deb
	+@$(MAKE) $(DEB_ROOT)/disk
	@IORAIL_VM_DIR=$(abspath $(VM_DIR)) $(call suite,deb) $(PYTEST) -x -v tests/deb
