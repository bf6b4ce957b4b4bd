// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/cyclic_frame.h"

#include "common/clock.h"
#include "daemon/net/wire.h"

#define PROTOCOL_VERSION 2
#define COMMAND 0x0e70
#define REQUEST_DATA_OFFSET 36
#define RESPONSE_DATA_OFFSET 40
#define OFFSET_PADDING 14
#define CLOCK_BYTES 8
#define ID_BYTES 4
#define ID_CONTINUED UINT32_MAX /* a further station of the slave before it */
#define MASTER_RUNNING 0x0001
#define DEFAULT_TIMEOUT_MS 500
#define DEFAULT_TIMEOUT_COUNT 3

static const uint8_t request_start[] = { 0x50, 0x00, 0x00, 0xff, 0xff, 0x03, 0x00 };
static const uint8_t response_start[] = { 0xd0, 0x00, 0x00, 0xff, 0xff, 0x03, 0x00 };

/* Reads as far as the master's status. */
static const char *check_header(struct reader *frame)
{
	struct reader start = take_part(frame, sizeof(request_start));
	size_t length = take16(frame);
	unsigned int version;

	if (frame->overrun || memcmp(start.at, request_start, start.left) != 0 ||
	    length != frame->left || take16(frame) != 0 || take32(frame) != COMMAND)
		return "it is not a cyclic request";
	version = take16(frame);
	if (version < 1 || version > PROTOCOL_VERSION)
		return "its protocol version is neither 1 nor 2";
	take16(frame);
	if (take16(frame) != REQUEST_DATA_OFFSET)
		return "its data is not at the usual offset";
	take_part(frame, OFFSET_PADDING);
	return NULL;
}

/* Returns false if the slave is there twice. An id of 0 is a slave that the master has paused. */
static bool find_slave(struct reader ids, struct cyclic_request *request)
{
	for (unsigned int station = 1; ids.left; station++) {
		uint32_t id = take32(&ids);

		if (id && id == request->slave) {
			if (request->first)
				return false;
			request->first = station;
			request->stations = 1;
		} else if (id == ID_CONTINUED && request->first + request->stations == station) {
			request->stations++;
		}
	}
	return true;
}

static const char *take_stations(struct reader *frame, size_t count, unsigned int states,
				 struct cyclic_request *request)
{
	struct reader ids = take_part(frame, count * ID_BYTES);
	struct reader words = take_part(frame, count * LINK_WORD_BYTES);
	struct reader bits = take_part(frame, count * LINK_BIT_BYTES);
	size_t before;

	if (frame->overrun || frame->left)
		return "its size is not that of its stations";
	if (!find_slave(ids, request))
		return "it lists our address twice";
	if (!request->first)
		return NULL;
	before = request->first - 1;
	request->exchanging = states >> before & 1;
	request->outputs[LINK_WORDS] = words.at + before * LINK_WORD_BYTES;
	request->outputs[LINK_BITS] = bits.at + before * LINK_BIT_BYTES;
	return NULL;
}

const char *cyclic_read_request(const uint8_t *data, size_t size, uint32_t source, uint32_t slave,
				struct cyclic_request *request)
{
	struct reader frame = reader_of(data, size);
	const char *fault = check_header(&frame);
	unsigned int count, states;

	*request = (struct cyclic_request){ .slave = slave };
	if (fault)
		return fault;
	request->running = take16(&frame) & MASTER_RUNNING;
	take_part(&frame, 2 + CLOCK_BYTES);
	request->master = take32(&frame);
	request->group = take8(&frame);
	take8(&frame);
	request->sequence = take16(&frame);
	request->timeout_ns = (take16(&frame) ?: DEFAULT_TIMEOUT_MS) * NS_PER_MS;
	request->timeout_ns *= take16(&frame) ?: DEFAULT_TIMEOUT_COUNT;
	request->parameter_number = take16(&frame);
	count = take16(&frame);
	states = take16(&frame);
	take16(&frame);

	if (!request->master || request->master != source)
		return "its master id is not its source address";
	if (request->group < 1 || request->group > CYCLIC_MAX_GROUP)
		return "its group is not 1 to 64";
	if (count < 1 || count > CYCLIC_GROUP_STATIONS)
		return "its group does not have 1 to 16 stations";
	return take_stations(&frame, count, states, request);
}

size_t cyclic_write_response(const struct cyclic_request *request,
			     const struct cyclic_response *response,
			     const struct cclink_identity *identity,
			     uint8_t frame[CYCLIC_MAX_FRAME])
{
	struct packer out = packer_of(frame, CYCLIC_MAX_FRAME);
	struct packer length;
	size_t counted_from;

	put_bytes(&out, response_start, sizeof(response_start));
	length = put_later(&out, 2);
	counted_from = out.size;
	put16(&out, 0); /* SLMP's end code, which is never the cyclic one */
	put16(&out, PROTOCOL_VERSION);
	put16(&out, response->end);
	put16(&out, RESPONSE_DATA_OFFSET);
	put_zeroes(&out, OFFSET_PADDING);

	/* Reserved bytes follow the fields of 2 bytes and of 1 that are written twice as wide. */
	put32(&out, identity->vendor);
	put32(&out, identity->model);
	put32(&out, identity->version);
	put16(&out, response->operating);
	put16(&out, response->error_code);
	put32(&out, response->error_detail);
	put32(&out, request->slave);
	put16(&out, request->group);
	put16(&out, request->sequence);

	put_bytes(&out, response->inputs[LINK_WORDS],
		  link_area_bytes(LINK_WORDS, response->stations));
	put_bytes(&out, response->inputs[LINK_BITS],
		  link_area_bytes(LINK_BITS, response->stations));
	put16(&length, (uint32_t)(out.size - counted_from));
	return out.size;
}
