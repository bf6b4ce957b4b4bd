/* SPDX-License-Identifier: GPL-2.0 */
/* Moving data between a rail's slots and the packed images. */
#ifndef STATION_IMAGE_H
#define STATION_IMAGE_H

#include "daemon/station/layout.h"

#include <iorail.h>

struct image_view {
	bool live; /* if not, the inputs are 0, and may be served only behind their status word */
	bool status_word; /* the inputs begin with one */
	unsigned int words[DIRECTION_COUNT]; /* the profile's limit while the rack is unknown */
	uint8_t data[DIRECTION_COUNT][PROFILE_MAX_BYTES];
};

struct image {
	struct image_view view;
	struct layout layout;
	/* Slots that we may commit to. Their outputs show our last commit, even before its cycle.
	 */
	uint64_t armed;
	/* As of the last refresh: */
	struct iorail_snapshot snapshot;
	uint64_t paired; /* both members of each pair */
	uint64_t claimed; /* output slots that anyone owns */
	uint64_t safe; /* output slots in their safe state */
};

/* @slots, and the partners of those that are paired. */
static inline uint64_t image_whole_pairs(const struct image *image, uint64_t slots)
{
	return slots | iorail_partners(slots & image->paired);
}

/* Those of @slots that had @flag at the last refresh. */
uint64_t image_flagged(const struct image *image, uint64_t slots, uint32_t flag);

/* Begins again with all data zero. A NULL @layout stands for a rack that is not known. */
void image_reset(struct image *image, const struct profile *profile, const struct layout *layout);

/*
 * Packs one cycle's data. Without @all_slots, the snapshot of those outside the images is left as
 * it was. Returns 0 or an error of libiorail, as does image_commit().
 */
int image_refresh(struct image *image, struct iorail *rail, bool all_slots);

/* Takes over the outputs of @slots, which were just claimed or armed, as they stand. */
void image_adopt(struct image *image, struct iorail *rail, uint64_t slots);

/*
 * Commits @values to @range, which touches the armed @slots, or changes nothing. What it gives
 * either member of a pair goes to both. Where it gives both a channel, the lower one's counts.
 */
int image_commit(struct image *image, struct iorail *rail, uint64_t slots, struct bit_range range,
		 const uint8_t *values);

#endif
