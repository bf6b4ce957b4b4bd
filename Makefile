# SPDX-License-Identifier: GPL-2.0
# Each file in mk/ adds the targets of one job. A "## text" after a target is its help line.

O ?= build
VERSION := 0.1.0

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
MAKEFLAGS += --no-builtin-rules --no-print-directory

# The others' rules use the variables of these.
FIRST := mk/programs.mk mk/kernel.mk
include $(FIRST) $(filter-out $(FIRST),$(wildcard mk/*.mk))

.PHONY: help clean
help: ## list the targets
	@sed -n 's/^\([a-z0-9-]*\):.*## \(.*\)/\1\t\2/p' $(filter Makefile mk/%,$(MAKEFILE_LIST)) | \
		sort | expand -t 16

clean: ## remove all that was built or downloaded
	rm -rf $(O)
