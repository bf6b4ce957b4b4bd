/* SPDX-License-Identifier: GPL-2.0 */
/* All that a replacement station needs, as one document in the manner of the settings'. */
#ifndef STATION_BACKUP_H
#define STATION_BACKUP_H

#include "daemon/station/pin.h"
#include "daemon/station/profile.h"
#include "daemon/station/settings_document.h"

struct backup {
	const struct profile *profile;
	struct pin pin;
	struct settings settings;
};

/* Returns text for the caller to free, or NULL for want of memory. */
char *backup_encode(const struct profile *profile, const struct settings *settings,
		    const struct pin *pin);

/* Checks all that does not depend on the station. On failure @reason may quote the text. */
bool backup_decode(const char *text, size_t length, struct backup *backup,
		   char reason[SETTINGS_REASON_BYTES]);

/* Whether the rack is as pinned in @backup, and would lose none of its settings. */
bool backup_fits(const struct backup *backup, const struct iorail_modules *rack,
		 char reason[PIN_FAULT_TEXT]);

#endif
