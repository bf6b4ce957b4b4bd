// SPDX-License-Identifier: GPL-2.0
/* EtherNet/IP: encapsulation with CIP messages, and class 1 packets on their connections. */
#include "daemon/enip/encap.h"
#include "daemon/enip/server.h"
#include "tests/fuzz/plant.h"
#include "tests/fuzz/targets.h"

#define NULL_ADDRESS 0x0000
#define CONNECTED_ADDRESS 0x00a1
#define CONNECTED_DATA 0x00b1
#define UNCONNECTED_DATA 0x00b2
#define SEQUENCED_ADDRESS 0x8002

#define REPLY_BIT 0x80
#define GET_ALL 0x01
#define GET_LIST 0x03
#define GET_SINGLE 0x0e
#define SET_SINGLE 0x10
#define FORWARD_OPEN 0x54
#define LARGE_FORWARD_OPEN 0x5b
#define LIST_ERROR 0x0a
#define REPLY_TOO_LARGE 0x11
#define EMBEDDED_ERROR 0x1e

/* What a scanner has learnt from its replies. */
static struct scanner {
	uint32_t session;
	uint32_t connection; /* the O->T id of its last open */
	uint32_t sequence;
} scanners[CLIENT_COUNT];

static struct reader take_item(struct reader *items, unsigned int type)
{
	require(take16(items) == type);
	return take_part(items, take16(items));
}

static bool judge_cip(struct scanner *scanner, struct reader reply)
{
	unsigned int service, status;

	script_note_reply(reply.at, reply.left);
	service = take8(&reply);
	require(service & REPLY_BIT && take8(&reply) == 0);
	service &= ~REPLY_BIT;
	status = take8(&reply);
	take_part(&reply, 2U * take8(&reply));
	require(!reply.overrun);
	if (!status && (service == FORWARD_OPEN || service == LARGE_FORWARD_OPEN)) {
		require(reply.left == 26);
		scanner->connection = take32(&reply);
	}
	if (service == GET_ALL || service == GET_LIST || service == GET_SINGLE)
		return false;
	/* These say that some parts of a list may have been done. */
	return !status || status == LIST_ERROR || status == EMBEDDED_ERROR ||
	       (status == REPLY_TOO_LARGE && service != SET_SINGLE);
}

static bool judge_message(struct scanner *scanner, bool connected, struct reader reply)
{
	struct reader cip;
	unsigned int count;

	require(take32(&reply) == 0);
	take16(&reply);
	count = take16(&reply);
	require(count >= 2);
	require(take_item(&reply, connected ? CONNECTED_ADDRESS : NULL_ADDRESS).left ==
		(connected ? 4 : 0));
	cip = take_item(&reply, connected ? CONNECTED_DATA : UNCONNECTED_DATA);
	for (; count > 2; count--) {
		take16(&reply);
		take_part(&reply, take16(&reply));
	}
	require(!reply.overrun && !reply.left);
	take_part(&cip, connected ? 2 : 0);
	return judge_cip(scanner, cip);
}

static void check_inputs(struct reader packet)
{
	struct reader data;

	require(take16(&packet) == 2 && take_item(&packet, SEQUENCED_ADDRESS).left == 8);
	data = take_item(&packet, CONNECTED_DATA);
	require(!packet.overrun && !packet.left);
	script_note_reply(data.at, data.left);
}

/* Only a whole packet can count. Whose it is, the check of the stranger sees to. */
static bool judge_packet(const struct transaction *exchange)
{
	const struct reader packet = exchange->request;

	if (exchange->reply.left) {
		require(!packet.left);
		check_inputs(exchange->reply);
	}
	return packet.left >= ENCAP_IO_HEADER_BYTES &&
	       memcmp(packet.at, "\x02\x00\x02\x80\x08\x00", 6) == 0 &&
	       (size_t)(packet.at[16] | packet.at[17] << 8) == packet.left - ENCAP_IO_HEADER_BYTES;
}

static bool judge(const struct transaction *exchange)
{
	struct reader request = exchange->request, reply = exchange->reply;
	struct scanner *scanner = &scanners[exchange->client];
	uint32_t command, session, status;

	if (exchange->port == ENCAP_IO_PORT)
		return judge_packet(exchange);
	if (!reply.left)
		return false;
	script_note_reply(reply.at, reply.left);
	require(reply.left >= ENCAP_HEADER_BYTES && request.left >= ENCAP_HEADER_BYTES);
	require(memcmp(reply.at + 12, request.at + 12, 8) == 0); /* the sender's context */
	command = take16(&reply);
	require(command == take16(&request));
	require(take16(&reply) == exchange->reply.left - ENCAP_HEADER_BYTES);
	session = take32(&reply);
	status = take32(&reply);
	take_part(&reply, 12);
	if (!status && command == ENCAP_REGISTER_SESSION)
		scanner->session = session;
	if (status || (command != ENCAP_SEND_RR_DATA && command != ENCAP_SEND_UNIT_DATA))
		return false;
	require(exchange->stream && session && session == scanner->session);
	return judge_message(scanner, command == ENCAP_SEND_UNIT_DATA, reply);
}

static struct scanner *scanner(void)
{
	return &scanners[plant_client().number];
}

static void send_tcp(struct reader bytes)
{
	net_send_stream(plant_client(), ENCAP_PORT, bytes);
}

static void send_udp(struct reader bytes)
{
	net_send_datagram(plant_client(), ENCAP_PORT, bytes);
}

/* A command and its data, in the scanner's session. */
static void send_command(struct reader bytes)
{
	uint8_t room[ENCAP_HEADER_BYTES + STEP_MAX_BYTES];
	struct packer frame = packer_of(room, sizeof(room));

	put16(&frame, take16(&bytes));
	put16(&frame, (uint32_t)bytes.left);
	put32(&frame, scanner()->session);
	put32(&frame, 0);
	put_bytes(&frame, "context!", 8);
	put32(&frame, 0);
	put_bytes(&frame, bytes.at, bytes.left);
	send_tcp(reader_of(room, frame.size));
}

static void send_message(struct reader data, bool connected)
{
	uint8_t room[STEP_MAX_BYTES];
	struct packer command = packer_of(room, sizeof(room));

	put16(&command, connected ? ENCAP_SEND_UNIT_DATA : ENCAP_SEND_RR_DATA);
	put_zeroes(&command, 6);
	put16(&command, 2);
	put16(&command, connected ? CONNECTED_ADDRESS : NULL_ADDRESS);
	put16(&command, connected ? 4 : 0);
	if (connected)
		put32(&command, scanner()->connection);
	put16(&command, connected ? CONNECTED_DATA : UNCONNECTED_DATA);
	put16(&command, (uint32_t)data.left);
	put_bytes(&command, data.at, data.left);
	send_command(reader_of(room, command.size));
}

static void send_unconnected(struct reader message)
{
	send_message(message, false);
}

/* A sequence count and a message, on the scanner's last connection. */
static void send_connected(struct reader bytes)
{
	send_message(bytes, true);
}

static void send_datagram(struct reader bytes)
{
	net_send_datagram(plant_client(), ENCAP_IO_PORT, bytes);
}

/* The scanner whose last connection is meant, a signed step of the sequence, and the data. */
static void send_packet(struct reader bytes)
{
	uint8_t room[ENCAP_IO_HEADER_BYTES + STEP_MAX_BYTES];
	struct packer packet = packer_of(room, sizeof(room));
	struct scanner *owner = &scanners[take8(&bytes) % CLIENT_COUNT];

	owner->sequence += (uint32_t)(int8_t)take8(&bytes);
	put16(&packet, 2);
	put16(&packet, SEQUENCED_ADDRESS);
	put16(&packet, 8);
	put32(&packet, owner->connection);
	put32(&packet, owner->sequence);
	put16(&packet, CONNECTED_DATA);
	put16(&packet, (uint32_t)bytes.left);
	put_bytes(&packet, bytes.at, bytes.left);
	send_datagram(reader_of(room, packet.size));
}

static void begin(void)
{
	static const char *const names[] = { "native", "rio3-mbt", "m9289", "gl-9089", NULL };
	static const struct plant_protocol protocol = {
		.service = &enip_service,
		.section = offsetof(struct config, enip),
		.configuration = "[enip]\nlisten = 0.0.0.0\nmax_io_connections = 4\n"
				 "max_class3_connections = 2\nmax_packet_rate = 5000\n",
		.profiles = names,
		.judge = judge,
	};

	memset(scanners, 0, sizeof(scanners));
	plant_begin(&protocol);
}

static const struct verb cip_verbs[] = {
	{ "tcp", send_tcp, ENCAP_MAX_FRAME + 1, false },
	{ "udp", send_udp, ENCAP_MAX_FRAME, false },
	{ "command", send_command, ENCAP_MAX_FRAME, false },
	{ "cip", send_unconnected, CIP_MAX_MESSAGE + 1, false },
	{ "class3", send_connected, CIP_MAX_MESSAGE + 3, false },
	{ .name = NULL },
};

const struct target cip_target = {
	"cip",
	"daemon/enip/encap daemon/enip/session daemon/enip/discovery daemon/enip/cip "
	"daemon/enip/router daemon/enip/attributes daemon/enip/object daemon/enip/forward "
	"daemon/enip/admission daemon/enip/class3",
	cip_verbs,
	PLANT_TARGET(begin),
};

static const struct verb class1_verbs[] = {
	{ "command", send_command, 128, false },
	{ "cip", send_unconnected, 128, false },
	{ "datagram", send_datagram, ENCAP_MAX_IO_PACKET, false },
	{ "packet", send_packet, ENCAP_MAX_IO_PACKET, false },
	{ .name = NULL },
};

const struct target class1_target = {
	"class1",
	"daemon/enip/io daemon/enip/producer daemon/enip/admission daemon/enip/forward",
	class1_verbs,
	PLANT_TARGET(begin),
};
