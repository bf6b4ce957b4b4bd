# SPDX-License-Identifier: GPL-2.0
# Each file in mk/ adds the targets of one job. A "## text" after a target is its help line.

O ?= build
VERSION := 0.1.0

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
MAKEFLAGS += --no-builtin-rules --no-print-directory

include mk/programs.mk
include $(filter-out mk/programs.mk,$(wildcard mk/*.mk))

.PHONY: help clean
help: ## list the targets
	@sed -n 's/^\([a-z0-9-]*\):.*## \(.*\)/\1\t\2/p' $(filter Makefile mk/%,$(MAKEFILE_LIST)) | \
		sort | expand -t 16

clean: ## remove all that was built or downloaded
	rm -rf $(O)
