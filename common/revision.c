// SPDX-License-Identifier: GPL-2.0
#include "common/revision.h"

#include "common/parse.h"

#include <stdio.h>

const char *revision_format(uint16_t revision, char text[REVISION_TEXT_BYTES])
{
	snprintf(text, REVISION_TEXT_BYTES, "%d.%d", revision >> 8, revision & 0xff);
	return text;
}

bool revision_parse(const char *text, uint16_t *revision)
{
	char major[4], minor[4];
	uint32_t high, low;
	int end = 0;

	if (sscanf(text, "%3[0-9].%3[0-9]%n", major, minor, &end) != 2 || text[end] ||
	    !parse_number(major, 0, UINT8_MAX, &high) || !parse_number(minor, 0, UINT8_MAX, &low))
		return false;
	*revision = (uint16_t)(high << 8 | low);
	return true;
}
