/* SPDX-License-Identifier: GPL-2.0 */
/* A module's inputs or outputs as the stored files have them: "16 x 1 bit, byte data" or "none". */
#ifndef STATION_SHAPE_H
#define STATION_SHAPE_H

#include <linux/iorail_types.h>
#include <stdbool.h>

#define SHAPE_TEXT_BYTES 48

/* Returns @text. */
char *shape_format(char text[SHAPE_TEXT_BYTES], const struct iorail_data *shape);

/* Returns false, and leaves @shape alone, unless @text describes data that fits a slot. */
bool shape_parse(const char *text, struct iorail_data *shape);

#endif
