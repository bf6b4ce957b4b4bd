/* SPDX-License-Identifier: GPL-2.0 */
/* The settings as checksummed JSON text, which docs/settings.md describes. No disk is involved. */
#ifndef STATION_SETTINGS_DOCUMENT_H
#define STATION_SETTINGS_DOCUMENT_H

#include "daemon/station/settings.h"

#include <stddef.h>

/* In every release, so that an earlier one can tell a later document from a damaged one. */
#define SETTINGS_DOCUMENT_MAX_BYTES ((size_t)1024 * 1024)

#define SETTINGS_REASON_BYTES 256

enum document_verdict {
	DOCUMENT_SOUND,
	DOCUMENT_DAMAGED, /* it is not as it was written */
	DOCUMENT_FOREIGN, /* intact, but with a version, name or value that this release lacks */
};

/* Returns text for the caller to free, or NULL for want of memory. */
char *settings_encode(const struct settings *settings);

/* Unless the text is sound, @settings are empty and @reason, which may quote it, says why. */
enum document_verdict settings_decode(const char *text, size_t length, struct settings *settings,
				      char reason[SETTINGS_REASON_BYTES]);

/* The manuals' "sum check of EEPROM": the same for equal settings, whatever their labels. */
uint16_t settings_sum(const struct settings *settings);

/* The steps of the above, for a backup, which is such a document with more members. */

struct json_t;

struct json_t *document_encode_type(const struct module_type *type);
struct json_t *document_encode_settings(const struct settings *settings);

/* Takes over @root, which may be NULL, and returns as settings_encode() does. */
char *document_seal(struct json_t *root);

/* @root is NULL unless the text is intact JSON. */
enum document_verdict document_open(const char *text, size_t length, struct json_t **root,
				    char reason[SETTINGS_REASON_BYTES]);
bool document_decode_type(struct json_t *object, struct module_type *type);
bool document_decode_settings(struct json_t *root, struct settings *settings, char *reason);

/* Fills in @reason, and returns false. */
bool document_refuse(char *reason, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
