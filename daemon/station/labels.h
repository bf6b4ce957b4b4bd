/* SPDX-License-Identifier: GPL-2.0 */
/* The names, units and scales that users give to channels. */
#ifndef STATION_LABELS_H
#define STATION_LABELS_H

#include "common/scale.h"

#include <linux/iorail_types.h>
#include <stddef.h>

#define LABELS_MAX 2048
#define LABEL_NAME_BYTES 64

struct label {
	uint8_t slot;
	bool output;
	uint16_t channel;
	bool scaled;
	char name[LABEL_NAME_BYTES];
	struct scale scale;
};

/* In the order of slot, direction and channel. Entries past @count are never touched. */
struct labels {
	size_t count;
	struct label entries[LABELS_MAX];
};

/* Replaces a label's name, its scale, or both. */
struct label_edit {
	struct label label;
	bool of_name, of_scale;
};

struct label_edits {
	size_t count;
	struct label_edit edits[];
};

/* Returns NULL if the channel has none. */
const struct label *labels_find(const struct labels *labels, unsigned int slot, bool output,
				unsigned int channel);

/* A label that is left with no name and no scale goes. Returns false if there is no room. */
bool labels_edit(struct labels *labels, const struct label_edit *edit);

void labels_drop(struct labels *labels, uint64_t slots);

/* The slots that have any. */
uint64_t labels_slots(const struct labels *labels);

/* As JSON, which is the same in the API and in stored files. */

struct json_t;

/* Returns the numbers of @scale, or NULL for want of memory. */
struct json_t *scale_encode(const struct scale *scale);

/*
 * Reads {"name", "unit", "scale"}, each optional, for a channel of @shape. Leaves the channel's
 * place in @edit alone. Returns NULL, or what is wrong.
 */
const char *label_decode(struct json_t *object, const struct iorail_data *shape,
			 struct label_edit *edit);

/* The labels of a slot's inputs or outputs, by channel number. Returns NULL for want of memory. */
struct json_t *labels_encode(const struct labels *labels, unsigned int slot, bool output);

/* Reads a key of such an object. */
bool label_channel(const char *key, const struct iorail_data *shape, unsigned int *channel);

#endif
