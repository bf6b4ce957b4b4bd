// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/encap.h"

#include <byteswap.h>

enum item_type {
	ITEM_NO_ADDRESS = 0x0000,
	ITEM_IDENTITY = 0x000c,
	ITEM_CONNECTION = 0x00a1,
	ITEM_CONNECTED_DATA = 0x00b1,
	ITEM_UNCONNECTED_DATA = 0x00b2,
	ITEM_SERVICE = 0x0100,
	ITEM_PRODUCED_SOCKET = 0x8001,
	ITEM_SEQUENCED_ADDRESS = 0x8002,
};

#define SOCKET_ADDRESS_BYTES 16
#define SOCKET_FAMILY 2
#define SERVICE_TCP_AND_CLASS_1 0x0120
#define SERVICE_NAME_BYTES 16

#define USUAL_DELAY_MS 2000
#define SHORTEST_DELAY_MS 500

#define GROUP_BASE 0xefc00100 /* 239.192.1.0 */
#define GROUP_HOST_MASK 0x3ff

ssize_t encap_measure(const uint8_t *data, size_t size)
{
	struct reader frame = reader_of(data, size);
	struct encap_header header = encap_take_header(&frame);

	if (frame.overrun)
		return 0;
	if (header.length > ENCAP_MAX_LENGTH)
		return ENCAP_HEADER_BYTES;
	return header.length <= frame.left ? ENCAP_HEADER_BYTES + header.length : 0;
}

struct encap_header encap_take_header(struct reader *frame)
{
	struct encap_header header;

	header.command = take16(frame);
	header.length = take16(frame);
	header.session = take32(frame);
	header.status = take32(frame);
	header.context[0] = take32(frame);
	header.context[1] = take32(frame);
	header.options = take32(frame);
	return header;
}

struct packer encap_begin_reply(uint8_t frame[ENCAP_MAX_FRAME])
{
	struct packer reply = packer_of(frame, ENCAP_MAX_FRAME);

	put_later(&reply, ENCAP_HEADER_BYTES);
	return reply;
}

size_t encap_end_reply(const struct packer *reply, const struct encap_header *request,
		       enum encap_status status)
{
	struct packer header = packer_of(reply->data, ENCAP_HEADER_BYTES);

	put16(&header, request->command);
	put16(&header, reply->size - ENCAP_HEADER_BYTES);
	put32(&header, request->session);
	put32(&header, status);
	put32(&header, request->context[0]);
	put32(&header, request->context[1]);
	put32(&header, 0);
	return reply->size;
}

/* The bound keeps a sender from holding the few places for delayed replies for a minute. */
unsigned int encap_longest_delay_ms(const struct encap_header *request)
{
	uint16_t asked = (uint16_t)request->context[0];

	if (!asked || asked > USUAL_DELAY_MS)
		return USUAL_DELAY_MS;
	return asked < SHORTEST_DELAY_MS ? SHORTEST_DELAY_MS : asked;
}

static void begin_item(struct packer *packer, enum item_type type, size_t size)
{
	put16(packer, type);
	put16(packer, size);
}

/* Returns false unless the next item is whole, and of this type. */
static bool take_item(struct reader *items, enum item_type type, struct reader *data)
{
	uint16_t found = take16(items);

	*data = take_part(items, take16(items));
	return found == type && !items->overrun;
}

/* The one structure that is big-endian. */
static void put_socket_address(struct packer *packer, uint32_t address, uint16_t port)
{
	put16(packer, bswap_16(SOCKET_FAMILY));
	put16(packer, bswap_16(port));
	put32(packer, bswap_32(address));
	put_zeroes(packer, 8);
}

void encap_put_services(struct packer *reply)
{
	static const char name[SERVICE_NAME_BYTES] = "Communications";

	put16(reply, 1);
	begin_item(reply, ITEM_SERVICE, 4 + sizeof(name));
	put16(reply, ENCAP_VERSION);
	put16(reply, SERVICE_TCP_AND_CLASS_1);
	put_bytes(reply, name, sizeof(name));
}

void encap_put_identity(struct packer *reply, uint32_t address, uint16_t port,
			const struct packer *identity)
{
	put16(reply, 1);
	begin_item(reply, ITEM_IDENTITY, 2 + SOCKET_ADDRESS_BYTES + identity->size);
	put16(reply, ENCAP_VERSION);
	put_socket_address(reply, address, port);
	put_bytes(reply, identity->data, identity->size);
}

/* Items of other types are passed over. So is the address: data goes to the one who asked. */
static bool take_further_item(struct reader *items, struct encap_message *message)
{
	struct reader item;

	if (!take_item(items, ITEM_PRODUCED_SOCKET, &item))
		return !items->overrun;
	if (item.left != SOCKET_ADDRESS_BYTES)
		return false;
	take16(&item);
	message->port = bswap_16(take16(&item));
	return true;
}

bool encap_read_message(struct reader data, bool connected, struct encap_message *message)
{
	uint32_t interface = take32(&data);
	struct reader address;
	unsigned int count;

	*message = (struct encap_message){ .connected = connected };
	take16(&data); /* a timeout for routers */
	count = take16(&data);
	if (interface || count < 2 ||
	    !take_item(&data, connected ? ITEM_CONNECTION : ITEM_NO_ADDRESS, &address) ||
	    !take_item(&data, connected ? ITEM_CONNECTED_DATA : ITEM_UNCONNECTED_DATA,
		       &message->cip))
		return false;
	if (connected) {
		message->connection_id = take32(&address);
		message->count = take16(&message->cip);
	}
	for (; count > 2; count--) {
		if (!take_further_item(&data, message))
			return false;
	}
	return !address.left && !address.overrun && message->cip.left &&
	       message->cip.left <= CIP_MAX_MESSAGE && !data.left;
}

void encap_put_message(struct packer *reply, const struct encap_message *message)
{
	put32(reply, 0);
	put16(reply, 0);
	put16(reply, message->group ? 3 : 2);
	if (message->connected) {
		begin_item(reply, ITEM_CONNECTION, 4);
		put32(reply, message->connection_id);
		begin_item(reply, ITEM_CONNECTED_DATA, ENCAP_COUNT_BYTES + message->cip.left);
		put16(reply, message->count);
	} else {
		begin_item(reply, ITEM_NO_ADDRESS, 0);
		begin_item(reply, ITEM_UNCONNECTED_DATA, message->cip.left);
	}
	put_bytes(reply, message->cip.at, message->cip.left);
	if (message->group) {
		begin_item(reply, ITEM_PRODUCED_SOCKET, SOCKET_ADDRESS_BYTES);
		put_socket_address(reply, message->group, ENCAP_IO_PORT);
	}
}

bool encap_read_io(struct reader datagram, struct io_packet *packet)
{
	struct reader address;

	if (take16(&datagram) != 2 || !take_item(&datagram, ITEM_SEQUENCED_ADDRESS, &address) ||
	    !take_item(&datagram, ITEM_CONNECTED_DATA, &packet->data))
		return false;
	packet->connection_id = take32(&address);
	packet->sequence = take32(&address);
	return !address.left && !address.overrun && !datagram.left;
}

void encap_put_io_header(struct packer *packet, uint32_t connection_id, uint32_t sequence,
			 size_t size)
{
	put16(packet, 2);
	begin_item(packet, ITEM_SEQUENCED_ADDRESS, 8);
	put32(packet, connection_id);
	put32(packet, sequence);
	begin_item(packet, ITEM_CONNECTED_DATA, size);
}

uint32_t encap_first_group(uint32_t address, uint32_t mask)
{
	return GROUP_BASE + ENCAP_GROUP_COUNT * (((address & ~mask) - 1) & GROUP_HOST_MASK);
}
