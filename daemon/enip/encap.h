/* SPDX-License-Identifier: GPL-2.0 */
/* What carries CIP over IP: encapsulation frames, their items, and class 1 packets. */
#ifndef ENIP_ENCAP_H
#define ENIP_ENCAP_H

#include "daemon/enip/cip.h"

#include <sys/types.h>

#define ENCAP_PORT 44818
#define ENCAP_IO_PORT 2222
#define ENCAP_VERSION 1

#define ENCAP_HEADER_BYTES 24
#define ENCAP_MAX_LENGTH (CIP_MAX_MESSAGE + 100) /* its items, and two socket addresses */
#define ENCAP_MAX_FRAME (ENCAP_HEADER_BYTES + ENCAP_MAX_LENGTH)

/* These two count towards a connection's size. */
#define ENCAP_COUNT_BYTES 2
#define ENCAP_RUN_IDLE_BYTES 4
#define ENCAP_RUN 1

#define ENCAP_IO_HEADER_BYTES 18
#define ENCAP_MAX_IO_PACKET                                                                        \
	(ENCAP_IO_HEADER_BYTES + ENCAP_COUNT_BYTES + ENCAP_RUN_IDLE_BYTES + PROFILE_MAX_BYTES)

enum encap_command {
	ENCAP_NOP = 0x0000,
	ENCAP_LIST_SERVICES = 0x0004,
	ENCAP_LIST_IDENTITY = 0x0063,
	ENCAP_LIST_INTERFACES = 0x0064,
	ENCAP_REGISTER_SESSION = 0x0065,
	ENCAP_UNREGISTER_SESSION = 0x0066,
	ENCAP_SEND_RR_DATA = 0x006f,
	ENCAP_SEND_UNIT_DATA = 0x0070,
};

enum encap_status {
	ENCAP_OK = 0x00,
	ENCAP_BAD_COMMAND = 0x01,
	ENCAP_BAD_DATA = 0x03,
	ENCAP_BAD_SESSION = 0x64,
	ENCAP_BAD_LENGTH = 0x65,
	ENCAP_BAD_VERSION = 0x69,
};

struct encap_header {
	uint16_t command;
	uint16_t length;
	uint32_t session;
	uint32_t status;
	uint32_t context[2];
	uint32_t options;
};

/* As a stream protocol's measure(). Of a frame that is too long, the header alone counts. */
ssize_t encap_measure(const uint8_t *data, size_t size);

struct encap_header encap_take_header(struct reader *frame);

/* Whether a frame is one that nobody answers. */
static inline bool encap_is_ignored(const struct encap_header *header)
{
	return header->command == ENCAP_NOP || header->status || header->options;
}

/* A reply is packed into what the first returns. The second adds the header, and gives the size. */
struct packer encap_begin_reply(uint8_t frame[ENCAP_MAX_FRAME]);
size_t encap_end_reply(const struct packer *reply, const struct encap_header *request,
		       enum encap_status status);

/* How long the reply to a broadcast ListIdentity may wait. */
unsigned int encap_longest_delay_ms(const struct encap_header *request);

void encap_put_services(struct packer *reply);

/* @identity is attributes 1 to 8 of that object. Addresses here are in host byte order. */
void encap_put_identity(struct packer *reply, uint32_t address, uint16_t port,
			const struct packer *identity);

/* The data of SendRRData or, if @connected, of SendUnitData. */
struct encap_message {
	bool connected;
	uint32_t connection_id;
	uint16_t count;
	struct reader cip;
	/* Where T->O data goes: a request may name a port, and a reply a multicast group. Or 0. */
	uint16_t port;
	uint32_t group;
};

bool encap_read_message(struct reader data, bool connected, struct encap_message *message);
void encap_put_message(struct packer *reply, const struct encap_message *message);

struct io_packet {
	uint32_t connection_id;
	uint32_t sequence;
	struct reader data; /* from its sequence count */
};

bool encap_read_io(struct reader datagram, struct io_packet *packet);

/* @size bytes must follow. */
void encap_put_io_header(struct packer *packet, uint32_t connection_id, uint32_t sequence,
			 size_t size);

/* The first of the groups that a device with this address owns. */
#define ENCAP_GROUP_COUNT 32
uint32_t encap_first_group(uint32_t address, uint32_t mask);

#endif
