// SPDX-License-Identifier: GPL-2.0
#include "daemon/modbus/mbap.h"

#include <string.h>

#define PROTOCOL_OFFSET 2
#define LENGTH_OFFSET 4
#define UNIT_OFFSET 6 /* the length counts from here */

ssize_t mbap_measure(const uint8_t *data, size_t size)
{
	size_t frame_size;

	if (size < UNIT_OFFSET)
		return 0;
	frame_size = UNIT_OFFSET + pdu_get16(data + LENGTH_OFFSET);
	if (pdu_get16(data + PROTOCOL_OFFSET) != 0 || frame_size <= MBAP_HEADER_BYTES ||
	    frame_size > MBAP_MAX_FRAME)
		return -1;
	return size < frame_size ? 0 : (ssize_t)frame_size;
}

size_t mbap_finish_reply(const uint8_t *request, uint8_t *reply, size_t pdu_size)
{
	size_t frame_size = MBAP_HEADER_BYTES + pdu_size;

	memcpy(reply, request, MBAP_HEADER_BYTES);
	pdu_put16(reply + LENGTH_OFFSET, (unsigned int)(frame_size - UNIT_OFFSET));
	return frame_size;
}
