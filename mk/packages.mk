# SPDX-License-Identifier: GPL-2.0
# What the targets that start from a fresh machine share: they install, then build in a sub-make.

PYTHON := /usr/bin/python3

# Every core, unless the caller chose a number.
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
# One at a time, since suites that run side by side need some of the same files.
BUILD = mkdir -p $(O) && flock $(O)/build.lock $(MAKE) $(JOBS) --silent

.PHONY: packages
packages: ## install the Debian packages that are missing
	@scripts/install-packages
