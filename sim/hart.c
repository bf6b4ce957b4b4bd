// SPDX-License-Identifier: GPL-2.0
#include "sim/hart.h"

#include <endian.h>
#include <string.h>

#include "common/clock.h"

#define CHARACTER_NS (11 * NS_PER_S / 1200) /* with start, parity and stop bits */
#define PATIENCE_NS (33 * CHARACTER_NS) /* for a reply to begin */

#define PREAMBLE 0xff
#define FEWEST_PREAMBLES 2
#define REPLY_PREAMBLES 5
#define LONG_ADDRESS 0x80
#define REQUEST 0x02
#define RESPONSE 0x06
#define ADDRESS_BITS 0x3f /* of its first byte; the others name the master and burst mode */

#define NOT_IMPLEMENTED 64
#define BAD_CHECKSUM 0x88
#define DEGREES_CELSIUS 32

/* The answer to command 0, as HART 7 has it. */
static const uint8_t identity[] = { 0xfe, 0x26, 0x01, 0x05, 0x07, 0x01, 0x02, 0x08,
				    0x00, 0x12, 0x34, 0x56, 0x05, 0x04, 0x00, 0x09,
				    0x00, 0x00, 0x26, 0x00, 0x27, 0x01 };
#define DEVICE_TYPE (identity + 1)
#define DEVICE_ID (identity + 9)

static uint8_t checksum(const uint8_t *bytes, size_t size)
{
	uint8_t sum = 0;

	while (size--)
		sum ^= *bytes++;
	return sum;
}

static uint8_t *put_float(uint8_t *data, double value)
{
	float single = (float)value;
	uint32_t bits;

	memcpy(&bits, &single, sizeof(bits));
	bits = htobe32(bits);
	return mempcpy(data, &bits, sizeof(bits));
}

/* Puts the status and the data, and returns their end. 4 to 20 mA stand for 0 to 100 degrees. */
static uint8_t *put_answer(uint8_t *data, uint8_t command, bool sound, double loop_ma)
{
	double percent = (loop_ma - 4) / 16 * 100;

	*data++ = !sound ? BAD_CHECKSUM : command > 3 ? NOT_IMPLEMENTED : 0;
	*data++ = 0;
	if (!sound || command > 3)
		return data;
	if (command == 0)
		return mempcpy(data, identity, sizeof(identity));
	if (command != 1)
		data = put_float(data, loop_ma);
	if (command != 2)
		*data++ = DEGREES_CELSIUS;
	return put_float(data, percent);
}

/* The device has poll address 0. */
static bool is_ours(const uint8_t *address, size_t size)
{
	if (size == 1)
		return !(address[0] & ADDRESS_BITS);
	return (address[0] & ADDRESS_BITS) == DEVICE_TYPE[0] && address[1] == DEVICE_TYPE[1] &&
	       memcmp(address + 2, DEVICE_ID, 3) == 0;
}

/* Returns the size of the reply; 0 if the device says nothing. */
static size_t answer(const uint8_t *frame, size_t size, double loop_ma, uint8_t *reply)
{
	size_t preambles = 0, address_size, header;
	uint8_t *end;

	while (preambles < size && frame[preambles] == PREAMBLE)
		preambles++;
	frame += preambles;
	size -= preambles;
	if (preambles < FEWEST_PREAMBLES || !size || (frame[0] & ~LONG_ADDRESS) != REQUEST)
		return 0;
	address_size = frame[0] & LONG_ADDRESS ? 5 : 1;
	header = 1 + address_size + 2; /* with the delimiter, the command and the byte count */
	if (size <= header || size <= header + frame[header - 1] ||
	    !is_ours(frame + 1, address_size))
		return 0;

	memset(reply, PREAMBLE, REPLY_PREAMBLES);
	reply += REPLY_PREAMBLES;
	memcpy(reply, frame, header);
	reply[0] |= RESPONSE;
	end = put_answer(reply + header, frame[header - 2],
			 checksum(frame, header + frame[header - 1] + 1) == 0, loop_ma);
	size = (size_t)(end - reply);
	reply[header - 1] = (uint8_t)(size - header);
	*end = checksum(reply, size);
	return REPLY_PREAMBLES + size + 1;
}

void hart_send(struct hart_modem *modem, const uint8_t *frame, size_t size, const double *loop_ma,
	       uint64_t now_ns)
{
	modem->size = loop_ma ? answer(frame, size, *loop_ma, modem->reply) : 0;
	modem->ends_ns = now_ns + (size + modem->size) * CHARACTER_NS;
	if (!modem->size)
		modem->ends_ns += PATIENCE_NS;
}

/* Each of the words is less than 256. */
void hart_fill_mailbox(const struct hart_modem *modem, uint8_t mailbox[RSERIES_MAILBOX_BYTES],
		       uint64_t now_ns)
{
	memset(mailbox, 0, RSERIES_MAILBOX_BYTES);
	if (!modem->ends_ns)
		return;
	if (now_ns < modem->ends_ns) {
		mailbox[RSERIES_HART_STATUS] = RSERIES_HART_UNDER_WAY;
	} else if (!modem->size) {
		mailbox[RSERIES_HART_STATUS] = RSERIES_HART_FAILED;
		mailbox[RSERIES_HART_ERROR] = RSERIES_HART_NO_REPLY;
	} else {
		mailbox[RSERIES_HART_STATUS] = RSERIES_HART_ANSWERED;
		mailbox[RSERIES_HART_LENGTH] = (uint8_t)modem->size;
		memcpy(mailbox + RSERIES_HART_REPLY, modem->reply, modem->size);
	}
}
