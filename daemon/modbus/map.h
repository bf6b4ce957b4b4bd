/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A profile's Modbus map: its functions, and tables of rows that say what each address is. The
 * handler knows no address, and the tables in docs/ are printed from the same rows.
 */
#ifndef MODBUS_MAP_H
#define MODBUS_MAP_H

#include "daemon/modbus/handler.h"
#include "daemon/station/identity.h"

struct map_access;

/* Profiles that share tables have a bit each in a row's @members. This one is any profile's. */
#define MAP_EXTENSIONS (1U << 15)

typedef uint32_t map_part_getter(struct map_access *access, unsigned int argument);

/* A value within an area that has MAP_PARTS(). One without words ends them. */
struct map_part {
	uint16_t address;
	uint16_t words;
	uint16_t argument; /* for its function */
	uint16_t slot_words; /* if not 0, it is a value of this size for each slot in turn */
	const char *meaning;
	map_part_getter *get; /* a number, low word first; or else */
	uint16_t (*get_word)(struct map_access *access, unsigned int argument, unsigned int index);
};

struct map_row {
	uint16_t address;
	uint16_t members;
	unsigned int words; /* its size; with @size, the size when present or 0 */
	const char *meaning; /* NULL: it stands for the row above in other members */

	unsigned int tables; /* a set of enum pdu_table; 0 for both tables of registers */
	/*
	 * An area has an address for each register or bit. Any other row is an object, whose one
	 * address stands for all of its words.
	 */
	bool area;
	bool maskable; /* takes PDU_MASK_WRITE, so it is read and written at once */
	unsigned int (*size)(struct map_access *access); /* in words, now; 0 if it is absent */
	bool (*ready)(struct map_access *access); /* to be read; if not, exception 04 */

	/* Either pair makes it readable and writable. A number is whole, and low word first. */
	uint64_t (*get)(struct map_access *access);
	enum pdu_exception (*set)(struct map_access *access, uint64_t value);
	/* @values is zeroed. An area gives its @bits; an object may give all that it has. */
	enum pdu_exception (*read)(struct map_access *access, uint8_t *values);
	enum pdu_exception (*write)(struct map_access *access, const uint8_t *values);

	/* For those functions. */
	const struct map_part *parts;
	uint32_t argument;
	uint16_t unit, limit;
};

struct map_block {
	const char *title;
	const struct map_row *rows; /* one without members ends them */
	/* If not 0, the rows are those of slot 1, and recur this far apart for each module. */
	uint16_t stride;
};

/* A sub-function of PDU_DIAGNOSTICS. One that has @get takes the data 0 and answers a word. */
struct map_diagnostic {
	uint16_t code;
	uint16_t members;
	const char *meaning;
	uint64_t (*get)(struct map_access *access);
	enum pdu_exception (*run)(struct map_access *access, const uint8_t *data, size_t size);
};

#define MAP_FUNCTION(code) (UINT64_C(1) << (code))
#define MAP_EXTENSION_FUNCTIONS (MAP_FUNCTION(PDU_MASK_WRITE) | MAP_FUNCTION(PDU_IDENTIFY))

struct map_family {
	uint64_t functions;
	const struct map_block *const *blocks; /* NULL ends them; they are searched in order */
	const struct map_diagnostic *diagnostics; /* with PDU_DIAGNOSTICS; ended as rows are */
};

struct map {
	const char *profile;
	const struct map_family *family;
	uint16_t member;
};

/* A row without a profile ends the table. */
extern const struct map maps[];

/* Since the start, a restart or their clearing. */
struct map_counters {
	uint32_t requests;
	uint32_t exceptions;
	uint32_t unanswered;
};

/* What lasts from one request to the next. */
struct map_server {
	struct station *station;
	const struct profile *profile;
	const struct map_family *family;
	uint16_t members; /* the profile's bit, and perhaps MAP_EXTENSIONS */
	station_done *resume; /* takes a parked exchange */
	struct nameplate nameplate;
	struct modbus_traffic traffic;
	struct map_counters counters;
	uint16_t memory_offsets[IORAIL_SLOT_ARRAY];
};

void map_clear_counters(struct map_server *server);

/* One request at work. */
struct map_access {
	struct map_server *server;
	struct station *station;
	struct modbus_exchange *exchange;
	const struct image_view *view;

	/* As last located: */
	const struct map_row *row;
	unsigned int slot;
	struct bit_range bits; /* within the row */

	struct station_status *status; /* room for map_status() */
	bool has_status;
};

/* Finds the row that holds all of @range. */
bool map_locate(struct map_access *access, const struct pdu_range *range);

/* These work on what was located. */
enum pdu_exception map_read(struct map_access *access, uint8_t values[PDU_MAX_VALUE_BYTES]);
enum pdu_exception map_write(struct map_access *access, const uint8_t *values);

static inline bool map_is_readable(const struct map_row *row)
{
	return row->get || row->read;
}

static inline bool map_is_writable(const struct map_row *row)
{
	return row->set || row->write;
}

/* The rest is for rows. */

/* Taken when first needed, so that the images do not pay for it. */
const struct station_status *map_status(struct map_access *access);

enum pdu_exception map_exception(enum station_result result);

/* Parks the exchange, unless the station refuses. What @request reads becomes the values. */
enum pdu_exception map_submit(struct map_access *access, const struct station_request *request);
enum pdu_exception map_store(struct map_access *access, enum setting setting, uint32_t value);

uint64_t map_get_constant(struct map_access *access);
#define MAP_CONSTANT(value) .get = map_get_constant, .argument = (value)

/* The setting @argument, in the row's @unit and up to its @limit if it has those. */
uint64_t map_get_setting(struct map_access *access);
enum pdu_exception map_set_setting(struct map_access *access, uint64_t value);
#define MAP_SETTING(setting) .get = map_get_setting, .set = map_set_setting, .argument = (setting)

/* Gaps between @parts read as 0. With a @unit, they recur that far apart for each slot. */
enum pdu_exception map_read_parts(struct map_access *access, uint8_t *values);
#define MAP_PARTS(table) .area = true, .read = map_read_parts, .parts = (table)

/* A word for the length, then the characters in wire order, cut to the row's size. */
enum pdu_exception map_put_text(const struct map_access *access, const char *text, uint8_t *values);

/* Puts @words of @value, lowest first, and returns their end. */
uint8_t *map_put(uint8_t *values, uint64_t value, unsigned int words);
uint64_t map_take(const uint8_t *values, unsigned int words);

static inline uint16_t map_saturate(uint64_t value)
{
	return value < UINT16_MAX ? (uint16_t)value : UINT16_MAX;
}

#endif
