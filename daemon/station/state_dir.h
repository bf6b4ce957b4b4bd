/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Files in the state directory, changed so that a crash or a power cut leaves the old or the new.
 * These calls block. Each returns 0 or a negative errno.
 */
#ifndef STATION_STATE_DIR_H
#define STATION_STATE_DIR_H

#include <limits.h>
#include <stdint.h>

int state_dir_path(char path[PATH_MAX], const char *state_dir, const char *name);

/*
 * Gives the file @name this @text, and makes the directory if it is missing. A failure leaves the
 * old file, unless the last step failed: then the new one is in place, but may not be on disk.
 */
int state_dir_replace(const char *state_dir, const char *name, const char *text);

/* Likewise for a file that only the directory's owner may read. */
int state_dir_replace_secret(const char *state_dir, const char *name, const char *text);

/* Makes the directory and its parents, where they are missing. */
int state_dir_make(const char *path);

/* Opens a file for its locks, and makes it and the directory if need be. Returns a descriptor. */
int state_dir_open(const char *state_dir, const char *name);

/* Differs once the file has been replaced, and is 0 while there is none. */
uint64_t state_dir_stamp(const char *state_dir, const char *name);

int state_dir_remove(const char *state_dir, const char *name);

#endif
