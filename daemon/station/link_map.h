/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where each slot's data lies in CC-Link's link devices. Digital channels go to RX and RY, each
 * module from the next multiple of 8 points; all others to RWr and RWw, each from the next word.
 * Both are in slot order, whatever the mode of the packed images.
 */
#ifndef STATION_LINK_MAP_H
#define STATION_LINK_MAP_H

#include "daemon/station/layout.h"

#define LINK_MAX_STATIONS 4
#define LINK_BIT_BYTES 8 /* of RX, and of RY, for each station that is occupied */
#define LINK_WORD_BYTES 64 /* of RWr, and of RWw */
#define LINK_MAX_BYTES (LINK_MAX_STATIONS * LINK_WORD_BYTES) /* of any one device */
#define LINK_ADDRESS_TEXT 32

enum link_area {
	LINK_BITS, /* RX and RY */
	LINK_WORDS, /* RWr and RWw */
	LINK_AREA_COUNT,
};

struct link_map {
	unsigned int stations; /* that it occupies; 0 if the rack does not fit */
	struct image_layout devices[DIRECTION_COUNT][LINK_AREA_COUNT];
	char fault_text[LAYOUT_FAULT_TEXT]; /* the fault's name and the numbers behind it */
};

static inline unsigned int link_area_bytes(enum link_area area, unsigned int stations)
{
	return stations * (area == LINK_BITS ? LINK_BIT_BYTES : LINK_WORD_BYTES);
}

/*
 * Maps the slots of @layout to so many @stations or, with 0, to the fewest that hold them. A rack
 * that does not fit leaves every device empty, and gives false.
 */
bool link_map_compile(struct link_map *map, const struct layout *layout,
		      const struct iorail_module *modules, unsigned int stations);

/* Fills one link @device from the packed @image of that direction. */
void link_map_read(const struct link_map *map, const struct layout *layout,
		   enum direction direction, enum link_area area, const uint8_t *image,
		   uint8_t device[LINK_MAX_BYTES]);

/*
 * Puts @values, meant for @range of RY or RWw, in the packed output @image. Returns their slots.
 * Where they span both members of one of the @pairs, the lower gets what both were sent.
 */
uint64_t link_map_write(const struct link_map *map, const struct layout *layout, uint64_t pairs,
			enum link_area area, struct bit_range range, const uint8_t *values,
			uint8_t *image);

/* Names a channel as "RX1F", "RWw2", "RWr2 high" or "RWr2-3". Returns @text; NULL if unmapped. */
const char *link_map_address(const struct link_map *map, enum direction direction,
			     unsigned int slot, unsigned int channel, unsigned int channel_bits,
			     char text[LINK_ADDRESS_TEXT]);

#endif
