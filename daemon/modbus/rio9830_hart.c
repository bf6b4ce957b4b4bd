// SPDX-License-Identifier: GPL-2.0
/* HART, section 4.1.7. The module runs the transaction, so that no request waits for a device. */
#include "daemon/modbus/rio9830.h"

#include <string.h>
#include <sys/param.h>

#define MAILBOX_WORDS (RSERIES_MAILBOX_BYTES / 2)
#define HEADER 0x4000

enum request_word {
	WORD_HEADER,
	WORD_SLOT_AND_CHANNEL,
	WORD_SIZE,
	WORD_FRAME = 5,
};

enum pdu_exception rio9830_send_hart(struct map_access *access, const uint8_t *values)
{
	struct station_request request = { .kind = STATION_MODULE_COMMAND,
					   .offset = RSERIES_SEND_HART };
	unsigned int words = access->bits.count / 16;
	const struct rseries_type *type;
	unsigned int size;

	if (access->bits.first)
		return PDU_ILLEGAL_ADDRESS;
	if (words <= WORD_FRAME || rio9830_word(values, WORD_HEADER) != HEADER)
		return PDU_ILLEGAL_VALUE;
	request.slot = (rio9830_word(values, WORD_SLOT_AND_CHANNEL) >> 8) + 1;
	request.data[0] = (uint8_t)rio9830_word(values, WORD_SLOT_AND_CHANNEL);
	size = rio9830_word(values, WORD_SIZE);
	type = request.slot <= RIO9830_SLOTS ? rio9830_rseries_in(access, request.slot) : NULL;
	if (!type || !type->hart || request.data[0] >= type->channels ||
	    words != WORD_FRAME + howmany(size, 2))
		return PDU_ILLEGAL_VALUE;
	memcpy(request.data + 1, values + 2 * WORD_FRAME, size);
	request.size = 1 + size;
	return map_submit(access, &request);
}

/* Read as memory, which unlike a command is open to a client or a coupler that may only read. */
static enum pdu_exception read_mailbox(struct map_access *access, uint8_t *values)
{
	const struct station_request request = {
		.kind = STATION_READ_MEMORY,
		.slot = access->bits.first / 8 / RSERIES_MAILBOX_BYTES + 1,
		.offset = access->bits.first / 8 % RSERIES_MAILBOX_BYTES,
		.size = access->bits.count / 8,
	};
	const struct rseries_type *type = rio9830_rseries_in(access, request.slot);

	(void)values;
	if (request.offset + request.size > RSERIES_MAILBOX_BYTES)
		return PDU_ILLEGAL_ADDRESS;
	return type && type->hart ? map_submit(access, &request) : PDU_OK;
}

static const struct map_row rows[] = {
	{ 0x1400, RIO9830, RIO9830_SLOTS *MAILBOX_WORDS,
	  "by functions 3 and 4, 0x100 a slot: [status, error, length and reply](#hart)",
	  .area = true, .read = read_mailbox },
	{ 0 },
};

const struct map_block rio9830_hart = { "HART replies", .rows = rows };
