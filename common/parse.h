/* SPDX-License-Identifier: GPL-2.0 */
/* Values as people type them. A call that fails leaves its result alone. */
#ifndef COMMON_PARSE_H
#define COMMON_PARSE_H

#include <stdbool.h>
#include <stdint.h>

/* Decimal, or hexadecimal after "0x", from @min to @max. A leading 0 does not mean octal. */
bool parse_number(const char *text, uint32_t min, uint32_t max, uint32_t *number);

/* Likewise, with an optional sign. */
bool parse_signed(const char *text, int64_t min, int64_t max, int64_t *number);

/* on, yes, true or 1; off, no, false or 0; in any letter case. */
bool parse_boolean(const char *text, bool *value);

/* Slots and ranges of them, such as "3, 5-7". */
bool parse_slots(const char *text, uint64_t *slots);

#endif
