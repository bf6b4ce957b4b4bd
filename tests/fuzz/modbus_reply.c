// SPDX-License-Identifier: GPL-2.0
#include "tests/fuzz/modbus_reply.h"

#define MAX_PDU 253

static unsigned int word_at(struct reader pdu, size_t offset)
{
	require(offset + 2 <= pdu.left);
	return (unsigned int)pdu.at[offset] << 8 | pdu.at[offset + 1];
}

static void check_values(struct reader request, struct reader reply, unsigned int item_bits)
{
	unsigned int bits = word_at(request, 3) * item_bits;

	require(bits && reply.left == 2 + (bits + 7) / 8 && reply.at[1] == reply.left - 2);
	require(bits % 8 == 0 || reply.at[reply.left - 1] >> bits % 8 == 0);
}

/* The values must be as many as the quantity before them, and end the request. */
static void check_block(struct reader request, size_t offset, unsigned int item_bits)
{
	unsigned int bytes = (word_at(request, offset) * item_bits + 7) / 8;

	require(bytes && request.left == offset + 3 + bytes && request.at[offset + 2] == bytes);
}

static void check_echo(struct reader request, struct reader reply, size_t size)
{
	require(request.left >= size && reply.left == size);
	require(memcmp(request.at, reply.at, size) == 0);
}

static void check_objects(struct reader reply)
{
	take_part(&reply, 6);
	for (unsigned int count = take8(&reply); count; count--) {
		take8(&reply);
		take_part(&reply, take8(&reply));
	}
	require(!reply.overrun && !reply.left);
}

bool modbus_judge(struct reader request, struct reader reply)
{
	unsigned int function = request.at[0];

	script_note_reply(reply.at, reply.left);
	require(reply.left >= 2 && reply.left <= MAX_PDU);
	if (reply.at[0] & 0x80) {
		require(reply.left == 2 && reply.at[0] == (function | 0x80));
		require((reply.at[1] >= 1 && reply.at[1] <= 4) || reply.at[1] == 6);
		return false;
	}
	require(reply.at[0] == function);
	switch (function) {
	case 1:
	case 2:
	case 3:
	case 4:
		require(request.left == 5);
		check_values(request, reply, function <= 2 ? 1 : 16);
		return false;
	case 5:
	case 6:
	case 22:
		require(request.left == (function == 22 ? 7 : 5));
		check_echo(request, reply, request.left);
		return true;
	case 8:
		require(reply.left == request.left && word_at(reply, 1) == word_at(request, 1));
		return word_at(request, 1) != 0;
	case 15:
	case 16:
		check_block(request, 3, function == 15 ? 1 : 16);
		check_echo(request, reply, 5);
		return true;
	case 23:
		check_block(request, 7, 16);
		check_values(request, reply, 16);
		return true;
	default:
		require(function == 43);
		check_objects(reply);
		return false;
	}
}
