/* SPDX-License-Identifier: GPL-2.0 */
/* The RIO-9830's R-series modules: their types, ranges, data and commands. See docs/modules.md. */
#ifndef COMMON_RSERIES_H
#define COMMON_RSERIES_H

#include <linux/iorail_types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RSERIES_MAX_CHANNELS 16 /* but for digital modules */
#define RSERIES_FULL_SCALE 10000

/* Each is a bit, so that they make sets. */
enum rseries_kind {
	RSERIES_DI = 1 << 0,
	RSERIES_DO = 1 << 1,
	RSERIES_AI = 1 << 2, /* of a current or a voltage */
	RSERIES_RTD = 1 << 3,
	RSERIES_TC = 1 << 4,
	RSERIES_AO = 1 << 5,
	RSERIES_COUNTER = 1 << 6,
	RSERIES_PWM = 1 << 7,
};

#define RSERIES_THERMAL (RSERIES_RTD | RSERIES_TC)
#define RSERIES_ANALOG_INPUT (RSERIES_AI | RSERIES_THERMAL)
#define RSERIES_ANALOG (RSERIES_ANALOG_INPUT | RSERIES_AO)
#define RSERIES_ANY (RSERIES_DI | RSERIES_DO | RSERIES_ANALOG | RSERIES_COUNTER | RSERIES_PWM)

enum quantity {
	QUANTITY_NONE,
	QUANTITY_CURRENT, /* mA */
	QUANTITY_VOLTAGE, /* V */
	QUANTITY_TEMPERATURE, /* degrees Celsius */
	QUANTITY_FREQUENCY, /* Hz */
};

/* A value that a parameter takes. One without a label ends a list. */
struct rseries_choice {
	uint8_t value;
	const char *label;
	double low, high; /* of an analog type code */
};

/* The type codes of a counter that do more than count up. */
#define RSERIES_FREQUENCY 0x51
#define RSERIES_FIRST_TWO_WAY 0x53

struct rseries_type {
	const char *name;
	uint32_t id;
	enum rseries_kind kind;
	unsigned int channels;
	enum quantity quantity;
	const struct rseries_choice *type_codes; /* the default first; or NULL */
	const char *description;
	bool hart;
};

/* The types, from 0; NULL past the last. */
const struct rseries_type *rseries_type_at(size_t index);

/* Fills in what depends on the type: id, shapes, and the sizes of parameters and memory. */
void rseries_describe(const struct rseries_type *type, struct iorail_module *module);

/* NULL for a module of another series. */
const struct rseries_type *rseries_type_of(const struct iorail_module *module);

/* NULL if the list lacks @value. */
const struct rseries_choice *rseries_choose(const struct rseries_choice *choices, int32_t value);

/* What the low end of @range reads as: 0, but so that 0 V and 0 mA stay 0 in a bipolar one. */
int32_t rseries_lowest(const struct rseries_type *type, const struct rseries_choice *range);

/* The least of that over all the ranges of an analog @type. */
int32_t rseries_lowest_of_any(const struct rseries_type *type);

/* An analog module's inputs end with these words, each with a bit for each channel. */
enum rseries_flags {
	RSERIES_UNDER_LIMIT,
	RSERIES_UNDER_RANGE,
	RSERIES_OVER_LIMIT,
	RSERIES_OVER_RANGE,
	RSERIES_BROKEN,
	RSERIES_FLAG_WORDS,
};

/* Which input word has @flags. */
static inline unsigned int rseries_flag_word(const struct rseries_type *type,
					     enum rseries_flags flags)
{
	return (type->kind & RSERIES_ANALOG_INPUT ? type->channels : 0) + flags;
}

#define RSERIES_DIAG_COLD_JUNCTION (1U << 16)

enum rseries_command {
	RSERIES_CLEAR_COUNTERS = 1, /* two bytes, with a bit for each channel */
	RSERIES_SEND_HART, /* the channel, then the frame; it returns before that is sent */
};

/* The memory of a HART module: three little-endian words, then the reply. */
enum rseries_mailbox {
	RSERIES_HART_STATUS = 0,
	RSERIES_HART_ERROR = 2,
	RSERIES_HART_LENGTH = 4,
	RSERIES_HART_REPLY = 6,
	RSERIES_MAILBOX_BYTES = 512,
};

enum rseries_hart_status {
	RSERIES_HART_IDLE,
	RSERIES_HART_UNDER_WAY,
	RSERIES_HART_ANSWERED,
	RSERIES_HART_FAILED,
};

#define RSERIES_HART_NO_REPLY 1 /* the only error */

#endif
