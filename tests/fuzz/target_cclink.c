// SPDX-License-Identifier: GPL-2.0
/* CC-Link IE Field Basic's cyclic exchange and node search, and SLMP. */
#include "daemon/cclink/cyclic_frame.h"
#include "daemon/cclink/search_frame.h"
#include "daemon/cclink/server.h"
#include "tests/fuzz/plant.h"
#include "tests/fuzz/targets.h"

#define FRAME_4E 0x54
#define RESPONSE_BIT 0x80
#define BATCH_READ 0x0401
#define BATCH_WRITE 0x1401
#define ERROR_BYTES 9

#define CYCLIC_RESPONSE_BYTES 48 /* after SLMP's end code, and before the stations */
#define STATION_BYTES (LINK_WORD_BYTES + LINK_BIT_BYTES)
#define MASTER_STATUS_BYTES 12
#define GROUP_BYTES 16 /* from its number to the ids */

/* Leaves @frame at what its length counts, and returns the bytes before that length. */
static struct reader take_header(struct reader *frame, size_t *length)
{
	bool has_serial = frame->left && (*frame->at & ~RESPONSE_BIT) == FRAME_4E;
	struct reader header = take_part(frame, has_serial ? 11 : 7);

	*length = take16(frame);
	require(!frame->overrun);
	return header;
}

static void check_batch_read(struct reader request, unsigned int subcommand, size_t size)
{
	size_t count;

	take_part(&request, subcommand & 2 ? 6 : 4);
	count = take16(&request);
	require(!request.overrun && !request.left);
	require(size == (subcommand & 1 ? (count + 1) / 2 : 2 * count));
}

static bool judge_slmp(struct reader request, unsigned int end, size_t size)
{
	unsigned int command, subcommand;

	take16(&request);
	command = take16(&request);
	subcommand = take16(&request);
	if (end)
		require(size == ERROR_BYTES);
	else if (command == BATCH_READ)
		check_batch_read(request, subcommand, size);
	return !end && command == BATCH_WRITE;
}

static bool judge(const struct transaction *exchange)
{
	struct reader request = exchange->request, reply = exchange->reply;
	struct reader asked, answered;
	size_t length;
	unsigned int end;

	/* A master that leaves the station out of a request lets go of it, and gets no answer. */
	if (!reply.left)
		return exchange->port == CYCLIC_PORT && request.left >= CYCLIC_REQUEST_BYTES(1);
	answered = take_header(&reply, &length);
	script_note_reply(reply.at, reply.left);
	require(length == reply.left && answered.at[0] & RESPONSE_BIT);
	end = take16(&reply);
	if (exchange->port == SEARCH_PORT)
		return false;

	asked = take_header(&request, &length);
	require(asked.left == answered.left && answered.at[0] == (asked.at[0] | RESPONSE_BIT));
	require(memcmp(asked.at + asked.left - SLMP_ROUTE_BYTES,
		       answered.at + asked.left - SLMP_ROUTE_BYTES, SLMP_ROUTE_BYTES) == 0);
	require(end || length == request.left);
	if (exchange->port == SLMP_PORT)
		return judge_slmp(request, end, reply.left);
	require(!end && reply.left >= CYCLIC_RESPONSE_BYTES);
	require((reply.left - CYCLIC_RESPONSE_BYTES) % STATION_BYTES == 0);
	take16(&reply);
	return take16(&reply) != CYCLIC_MASTER_DUPLICATION;
}

static void put_3e_header(struct packer *frame, size_t length)
{
	put_bytes(frame, "\x50\x00\x00\xff\xff\x03\x00", 7);
	put16(frame, (uint32_t)length);
}

static void send_cyclic(struct reader bytes)
{
	net_send_datagram(plant_client(), CYCLIC_PORT, bytes);
}

/*
 * A request of the client as master, from its status, the fields from the group to the ids, and the
 * ids. The bytes after those fill all stations' data, over and over.
 */
static void send_group(struct reader bytes)
{
	uint8_t room[CYCLIC_MAX_FRAME];
	struct packer frame = packer_of(room, sizeof(room));
	unsigned int status = take16(&bytes);
	struct reader group = take_part(&bytes, GROUP_BYTES);
	size_t count = group.left ? group.at[10] % (CYCLIC_GROUP_STATIONS + 1) : 0;
	struct reader ids = take_part(&bytes, 4 * count);

	put_3e_header(&frame, CYCLIC_REQUEST_BYTES(count) - 9);
	put_bytes(&frame, "\x00\x00\x70\x0e\x00\x00\x02\x00\x00\x00\x24\x00", 12);
	put_zeroes(&frame, 14);
	put16(&frame, status);
	put_zeroes(&frame, MASTER_STATUS_BYTES - 2);
	put32(&frame, CLIENT_ADDRESS(plant_client().number));
	put_bytes(&frame, group.at, group.left);
	put_bytes(&frame, ids.at, ids.left);
	for (size_t i = 0; i < count * STATION_BYTES; i++)
		put8(&frame, bytes.left ? bytes.at[i % bytes.left] : 0);
	send_cyclic(reader_of(room, frame.size));
}

static void send_search(struct reader bytes)
{
	net_send_datagram(plant_client(), SEARCH_PORT, bytes);
}

static void send_tcp(struct reader bytes)
{
	net_send_stream(plant_client(), SLMP_PORT, bytes);
}

static void send_udp(struct reader bytes)
{
	net_send_datagram(plant_client(), SLMP_PORT, bytes);
}

static void send_command(struct reader bytes)
{
	uint8_t room[2 * SLMP_MAX_FRAME];
	struct packer frame = packer_of(room, sizeof(room));

	put_3e_header(&frame, 2 + bytes.left);
	put16(&frame, 0);
	put_bytes(&frame, bytes.at, bytes.left);
	send_tcp(reader_of(room, frame.size));
}

static void begin(void)
{
	static const char *const names[] = { "native", "m9289", NULL };
	static const struct plant_protocol protocol = {
		.service = &cclink_service,
		.section = offsetof(struct config, cclink),
		.configuration = "[cclink]\nlisten = 0.0.0.0\n",
		.profiles = names,
		.judge = judge,
	};

	plant_begin(&protocol);
}

static const struct verb cclink_verbs[] = {
	{ "cyclic", send_cyclic, CYCLIC_MAX_FRAME, false },
	{ "group", send_group, 128, false },
	{ "search", send_search, 128, false },
	{ .name = NULL },
};

const struct target cclink_target = {
	"cclink",
	"daemon/cclink/cyclic daemon/cclink/binding daemon/cclink/master daemon/cclink/search",
	cclink_verbs,
	PLANT_TARGET(begin),
};

static const struct verb slmp_verbs[] = {
	{ "tcp", send_tcp, SLMP_MAX_FRAME + 1, false },
	{ "udp", send_udp, SLMP_MAX_FRAME, false },
	{ "command", send_command, SLMP_MAX_FRAME, false },
	{ "group", send_group, 128, false },
	{ .name = NULL },
};

const struct target slmp_target = {
	"slmp",
	"daemon/cclink/slmp daemon/station/link_map",
	slmp_verbs,
	PLANT_TARGET(begin),
};
