/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where each slot's data lies in the two packed images that a fieldbus sees.
 *
 * Modules follow one another in slot order, each from the next whole byte. A compressed image
 * has word data, then byte data, then bit data with no gaps, the modules with most channels first.
 * An image is little-endian: bit n is bit n % 8 of byte n / 8, and bit n % 16 of word n / 16.
 */
#ifndef STATION_LAYOUT_H
#define STATION_LAYOUT_H

#include "daemon/station/profile.h"

#include <linux/iorail_types.h>
#include <stdint.h>

enum direction {
	DIRECTION_INPUT,
	DIRECTION_OUTPUT,
	DIRECTION_COUNT,
};

/* A run of bits in an image. A slot's channel c begins at first + c * channel_bits. */
struct bit_range {
	unsigned int first;
	unsigned int count;
};

/* One image's copy plan. */
struct image_layout {
	uint64_t slots; /* those with data in this direction */
	unsigned int bytes;
	struct bit_range places[IORAIL_SLOT_ARRAY];
};

enum layout_fault {
	LAYOUT_FITS,
	LAYOUT_TOO_MANY_MODULES,
	LAYOUT_TOO_MUCH_DATA,
};

#define LAYOUT_FAULT_TEXT 128

#define LAYOUT_STATUS_BYTES 2

/* All zero for the usual layout. */
struct layout_mode {
	bool status_word; /* before the inputs */
	bool compressed[DIRECTION_COUNT];
	uint64_t inactive_slots;
};

/* The mode that @settings and the slots' settings choose for @profile. */
struct layout_mode layout_mode_of(const struct profile *profile,
				  const struct setting_values *settings,
				  const struct slot_settings *slots);

struct layout {
	struct layout_mode mode;
	struct image_layout images[DIRECTION_COUNT];
	char fault_text[LAYOUT_FAULT_TEXT]; /* the fault's name and the numbers behind it */
};

/*
 * Lays out the @modules in @slots; the array is indexed by slot number. A rack that does not fit
 * the profile leaves both images empty.
 */
enum layout_fault layout_compile(struct layout *layout, const struct profile *profile,
				 const struct layout_mode *mode, uint64_t slots,
				 const struct iorail_module *modules);

/* An image's size in 16-bit words; the last may be half padding. */
static inline unsigned int layout_words(const struct image_layout *layout)
{
	return (layout->bytes + 1) / 2;
}

/* Copies a slot's @data to its place in @image. */
void layout_pack(const struct image_layout *layout, unsigned int slot, const uint8_t *data,
		 uint8_t *image);

/* Copies a slot's place in @image to its @data. */
void layout_unpack(const struct image_layout *layout, unsigned int slot, const uint8_t *image,
		   uint8_t *data);

/* Returns the slots that have a channel in @range. Padding belongs to none. */
uint64_t layout_slots_in(const struct image_layout *layout, struct bit_range range);

/* Copies a slot's share of @values, which are meant for @range of the image, to its @data. */
void layout_overlay(const struct image_layout *layout, unsigned int slot, struct bit_range range,
		    const uint8_t *values, uint8_t *data);

#endif
