# SPDX-License-Identifier: GPL-2.0
# The web page's files, built into the daemon.

WEB_DIR := daemon/http/web
WEB_FILES := $(sort $(wildcard $(addprefix $(WEB_DIR)/*.,html css js json svg)))

# The directory is a prerequisite so that a file that was removed goes too.
$(O)/obj/web-files.c: scripts/embed-web-files $(WEB_DIR) $(WEB_FILES)
	@mkdir -p $(@D)
	@echo "  GEN     $@"
	@$< $(WEB_FILES) >$@

$(O)/obj/web-files.o: $(O)/obj/web-files.c daemon/http/web_files.h
	@$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -c -o $@ $<

$(O)/obj/daemon.a: $(O)/obj/web-files.o
