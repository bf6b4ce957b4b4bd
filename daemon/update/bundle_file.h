/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A bundle on its way to RAUC. The file has no name, so its space comes back however the daemon
 * ends. These calls block. Each returns 0 or a negative errno.
 */
#ifndef UPDATE_BUNDLE_FILE_H
#define UPDATE_BUNDLE_FILE_H

#include <stddef.h>
#include <stdint.h>

/* Left free for the settings and the rest of the system: -ENOSPC comes before that is touched. */
#define BUNDLE_SPARE_MIB 16
#define BUNDLE_PATH_BYTES 48

struct bundle_file {
	int writer, reader;
	uint64_t missing; /* bytes still to come */
};

#define NO_BUNDLE_FILE ((struct bundle_file){ .writer = -1, .reader = -1 })

/* Close it after a failure too. */
int bundle_file_open(struct bundle_file *file, const char *directory, uint64_t size);
int bundle_file_append(struct bundle_file *file, const char *data, size_t size);

/* Ends the writing, and gives the path by which root can open it until it is closed. */
int bundle_file_finish(struct bundle_file *file, char path[BUNDLE_PATH_BYTES]);

void bundle_file_close(struct bundle_file *file);

#endif
