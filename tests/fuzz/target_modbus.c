// SPDX-License-Identifier: GPL-2.0
/* MBAP and PDU, over TCP and UDP, into every profile's registers. */
#include "daemon/modbus/mbap.h"
#include "daemon/modbus/server.h"
#include "tests/fuzz/modbus_reply.h"
#include "tests/fuzz/plant.h"
#include "tests/fuzz/targets.h"

#include <byteswap.h>

#define SWEEP_PDU_BYTES 5
#define SWEEP_ADDRESSES 32

static bool judge(const struct transaction *exchange)
{
	struct reader request = exchange->request, reply = exchange->reply;

	if (!reply.left) {
		require(!exchange->stream);
		return false;
	}
	require(take16(&reply) == take16(&request));
	require(take16(&reply) == 0 && take16(&request) == 0);
	require(bswap_16(take16(&reply)) == exchange->reply.left - 6);
	require(bswap_16(take16(&request)) == exchange->request.left - 6);
	require(take8(&reply) == take8(&request) && request.left);
	return modbus_judge(request, reply);
}

static void send_tcp(struct reader bytes)
{
	net_send_stream(plant_client(), MBAP_PORT, bytes);
}

static void send_udp(struct reader bytes)
{
	net_send_datagram(plant_client(), MBAP_PORT, bytes);
}

static void send_pdu(struct reader pdu)
{
	uint8_t room[MBAP_MAX_FRAME];
	struct packer frame = packer_of(room, sizeof(room));

	put32(&frame, 0x0201);
	put16(&frame, bswap_16((uint16_t)(1 + pdu.left)));
	put8(&frame, 1);
	put_bytes(&frame, pdu.at, pdu.left);
	send_tcp(reader_of(room, frame.size));
}

/* An address and registers, for function 16, whose three lengths few mutations would keep alike. */
static void send_registers(struct reader bytes)
{
	uint8_t room[PDU_MAX_BYTES];
	struct packer pdu = packer_of(room, sizeof(room));
	size_t count;

	put8(&pdu, 16);
	put16(&pdu, take16(&bytes));
	count = bytes.left / 2;
	put16(&pdu, bswap_16((uint16_t)count));
	put8(&pdu, (uint32_t)(2 * count));
	put_bytes(&pdu, bytes.at, 2 * count);
	send_pdu(reader_of(room, pdu.size));
}

/* The maps are tables, so no comparison in the code leads the fuzzer to an address. */
static void sweep(struct reader bytes)
{
	uint8_t pdu[SWEEP_PDU_BYTES] = { 0 };

	memcpy(pdu, bytes.at, bytes.left);
	for (unsigned int i = 0; i < SWEEP_ADDRESSES; i++) {
		send_pdu(reader_of(pdu, sizeof(pdu)));
		plant_after_step();
		pdu_put16(pdu + 1, pdu_get16(pdu + 1) + 1U);
	}
}

static void begin(void)
{
	static const struct plant_protocol protocol = {
		.service = &modbus_service,
		.section = offsetof(struct config, modbus),
		.configuration = "[modbus]\ntcp = 0.0.0.0\nudp = 0.0.0.0\n",
		.judge = judge,
	};

	plant_begin(&protocol);
}

static const struct verb verbs[] = {
	{ "tcp", send_tcp, 2 * MBAP_MAX_FRAME, false },
	{ "udp", send_udp, MBAP_MAX_FRAME, false },
	{ "pdu", send_pdu, PDU_MAX_BYTES, false },
	{ "registers", send_registers, PDU_MAX_BYTES - 4, false },
	{ "sweep", sweep, SWEEP_PDU_BYTES, false }, /* a PDU, at one address after another */
	{ .name = NULL },
};

const struct target modbus_target = {
	"modbus",
	"daemon/modbus/mbap daemon/modbus/pdu daemon/modbus/handler daemon/modbus/map "
	"daemon/modbus/crevis daemon/modbus/rio9830 daemon/modbus/extensions",
	verbs,
	PLANT_TARGET(begin),
};
