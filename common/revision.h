/* SPDX-License-Identifier: GPL-2.0 */
/* A module's revision as people write it: MAJOR.MINOR, from its high and its low byte. */
#ifndef COMMON_REVISION_H
#define COMMON_REVISION_H

#include <stdbool.h>
#include <stdint.h>

#define REVISION_TEXT_BYTES sizeof("255.255")

/* Returns @text. */
const char *revision_format(uint16_t revision, char text[REVISION_TEXT_BYTES]);

/* Leaves @revision alone if it fails. */
bool revision_parse(const char *text, uint16_t *revision);

#endif
