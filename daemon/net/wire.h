/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Little-endian fields in bounded buffers. Neither cursor ever passes its end; each remembers the
 * attempt, so a caller checks once after a run of fields.
 */
#ifndef NET_WIRE_H
#define NET_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct reader {
	const uint8_t *at;
	size_t left;
	bool overrun; /* fields from then on are 0, and parts empty */
};

static inline struct reader reader_of(const uint8_t *data, size_t size)
{
	return (struct reader){ .at = data, .left = size };
}

static inline struct reader take_part(struct reader *reader, size_t size)
{
	struct reader part = reader_of(reader->at, size);

	if (size > reader->left) {
		reader->left = 0;
		reader->overrun = true;
		return *reader;
	}
	reader->at += size;
	reader->left -= size;
	return part;
}

static inline uint32_t take_number(struct reader *reader, size_t bytes)
{
	struct reader part = take_part(reader, bytes);
	uint32_t value = 0;

	while (part.left)
		value = value << 8 | part.at[--part.left];
	return value;
}

static inline uint8_t take8(struct reader *reader)
{
	return (uint8_t)take_number(reader, 1);
}

static inline uint16_t take16(struct reader *reader)
{
	return (uint16_t)take_number(reader, 2);
}

static inline uint32_t take32(struct reader *reader)
{
	return take_number(reader, 4);
}

struct packer {
	uint8_t *data;
	size_t size, capacity;
	bool overflow;
};

static inline struct packer packer_of(uint8_t *data, size_t capacity)
{
	return (struct packer){ .data = data, .capacity = capacity };
}

/* Leaves room for a field whose value is known only later, and returns a packer for that. */
static inline struct packer put_later(struct packer *packer, size_t size)
{
	struct packer room = packer_of(packer->data + packer->size, 0);

	packer->overflow |= size > packer->capacity - packer->size;
	if (!packer->overflow) {
		room.capacity = size;
		packer->size += size;
	}
	return room;
}

static inline void put_bytes(struct packer *packer, const void *data, size_t size)
{
	struct packer room = put_later(packer, size);

	if (room.capacity)
		memcpy(room.data, data, size);
}

static inline void put_zeroes(struct packer *packer, size_t size)
{
	struct packer room = put_later(packer, size);

	memset(room.data, 0, room.capacity);
}

static inline void put_number(struct packer *packer, uint32_t value, size_t bytes)
{
	struct packer room = put_later(packer, bytes);

	for (size_t i = 0; i < room.capacity; i++, value >>= 8)
		room.data[i] = (uint8_t)value;
}

static inline void put8(struct packer *packer, uint32_t value)
{
	put_number(packer, value, 1);
}

static inline void put16(struct packer *packer, uint32_t value)
{
	put_number(packer, value, 2);
}

static inline void put32(struct packer *packer, uint32_t value)
{
	put_number(packer, value, 4);
}

static inline void put_short_string(struct packer *packer, const char *text)
{
	size_t length = (uint8_t)strlen(text);

	put8(packer, length);
	put_bytes(packer, text, length);
}

#endif
