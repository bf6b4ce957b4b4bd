// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/search_frame.h"

#define NODE_SEARCH 0x0e30
#define SET_IP 0x0e31
#define IPV4_BYTES 4
#define NO_ADDRESS UINT32_MAX
#define NO_PORT UINT16_MAX
#define PROTOCOL_UDP 1
#define STATUS_NORMAL 0
#define SET_IP_UNUSED_BYTES 13 /* gateway, empty host name, target and protocol */
#define DELAY_BITS 10

/* A MAC address goes last octet first. */
static void take_mac(struct reader *data, uint8_t mac[ETH_ALEN])
{
	for (size_t i = ETH_ALEN; i-- > 0;)
		mac[i] = take8(data);
}

static void put_mac(struct packer *out, const uint8_t mac[ETH_ALEN])
{
	for (size_t i = ETH_ALEN; i-- > 0;)
		put8(out, mac[i]);
}

static bool take_host(struct reader *data, uint8_t mac[ETH_ALEN], uint32_t *address)
{
	take_mac(data, mac);
	if (take8(data) != IPV4_BYTES)
		return false;
	*address = take32(data);
	return true;
}

static void put_host(struct packer *out, const uint8_t mac[ETH_ALEN], uint32_t address)
{
	put_mac(out, mac);
	put8(out, IPV4_BYTES);
	put32(out, address);
}

enum search_kind search_read_request(const uint8_t *frame, size_t size,
				     struct search_request *request)
{
	struct slmp_request slmp;
	struct reader *data = &slmp.data;
	bool sound;

	if (!slmp_read_request(frame, size, &slmp) ||
	    (slmp.header.command != NODE_SEARCH && slmp.header.command != SET_IP))
		return SEARCH_OTHER;
	*request = (struct search_request){ .header = slmp.header };
	sound = !slmp.fault && slmp.header.has_serial && !slmp.header.subcommand &&
		take_host(data, request->master_mac, &request->master);
	if (sound && slmp.header.command == SET_IP) {
		sound = take_host(data, request->slave_mac, &request->address);
		request->mask = take32(data);
		take_part(data, SET_IP_UNUSED_BYTES);
	}
	if (!sound || data->overrun || data->left)
		return SEARCH_MALFORMED;
	return slmp.header.command == SET_IP ? SEARCH_SET_IP : SEARCH_NODES;
}

size_t search_write_node(const struct search_request *request, const struct host_address *own,
			 const struct cclink_identity *identity, uint8_t frame[SEARCH_MAX_RESPONSE])
{
	struct packer out = slmp_begin_response(&request->header, frame, SEARCH_MAX_RESPONSE);

	put_host(&out, request->master_mac, request->master);
	put_host(&out, own->mac, own->address);
	put32(&out, own->mask);
	put32(&out, NO_ADDRESS); /* gateway */
	put8(&out, 0); /* length of the host name */
	put16(&out, identity->vendor);
	put32(&out, identity->model);
	put16(&out, identity->version);
	put8(&out, IPV4_BYTES); /* the target that a slave does not have */
	put32(&out, NO_ADDRESS);
	put16(&out, NO_PORT);
	put16(&out, STATUS_NORMAL);
	put16(&out, SEARCH_PORT);
	put8(&out, PROTOCOL_UDP);
	return slmp_end_response(&out, &request->header, SLMP_OK);
}

size_t search_write_result(const struct search_request *request, bool done,
			   uint8_t frame[SEARCH_MAX_RESPONSE])
{
	struct packer out = slmp_begin_response(&request->header, frame, SEARCH_MAX_RESPONSE);

	put_mac(&out, request->master_mac);
	return slmp_end_response(&out, &request->header, done ? SLMP_OK : SLMP_BAD_REQUEST);
}

/* The address's last ten bits, in reverse. */
unsigned int search_delay_ms(const uint8_t mac[ETH_ALEN])
{
	unsigned int bits = (unsigned int)mac[ETH_ALEN - 2] << 8 | mac[ETH_ALEN - 1];
	unsigned int delay = 0;

	for (unsigned int i = 0; i < DELAY_BITS; i++)
		delay = delay << 1 | (bits >> i & 1);
	return delay;
}
