/* SPDX-License-Identifier: GPL-2.0 */
/* The settings on disk, in the state directory. These calls block: keep them off the loop. */
#ifndef STATION_SETTINGS_FILE_H
#define STATION_SETTINGS_FILE_H

#include "daemon/station/settings_document.h"

enum settings_found {
	SETTINGS_SOUND, /* or there are none yet */
	SETTINGS_DAMAGED, /* the file was set aside; these are the last good ones, or none */
	SETTINGS_UNUSABLE, /* unreadable, or of a later release: the station must not start */
};

/* For the daemon at its start. Logs whatever is wrong. */
enum settings_found settings_load(const char *state_dir, struct settings *settings);

/* Gives what settings_load() would, and changes nothing on disk. */
enum settings_found settings_peek(const char *state_dir, struct settings *settings);

/* A number that changes whenever the settings are saved; 0 if there are none. */
uint64_t settings_stamp(const char *state_dir);

/*
 * Returns 0 once the settings would outlast a power cut. Otherwise it logs why, and returns a
 * negative errno with the old ones in place.
 */
int settings_save(const char *state_dir, const struct settings *settings);

#endif
