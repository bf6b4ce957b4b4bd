// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/slmp_frame.h"

#define REQUEST_3E 0x0050
#define REQUEST_4E 0x0054
#define RESPONSE_BIT 0x0080
#define HEADER_3E_BYTES 9 /* up to and with the length */
#define HEADER_4E_BYTES 13
#define COMMAND_BYTES 6 /* timer, command and subcommand */
#define END_CODE_BYTES 2

static size_t header_bytes(const struct slmp_header *header)
{
	return header->has_serial ? HEADER_4E_BYTES : HEADER_3E_BYTES;
}

/* Returns false for another subheader. @frame tells whether the header was whole. */
static bool take_header(struct reader *frame, struct slmp_header *header, size_t *length)
{
	unsigned int subheader = take16(frame);

	if (!frame->overrun && subheader != REQUEST_3E && subheader != REQUEST_4E)
		return false;
	*header = (struct slmp_header){ .has_serial = subheader == REQUEST_4E };
	if (header->has_serial)
		header->serial = (uint16_t)take32(frame);
	for (size_t i = 0; i < SLMP_ROUTE_BYTES; i++)
		header->route[i] = take8(frame);
	*length = take16(frame);
	return true;
}

ssize_t slmp_measure(const uint8_t *data, size_t size)
{
	struct reader frame = reader_of(data, size);
	struct slmp_header header;
	size_t length;

	if (!take_header(&frame, &header, &length))
		return -1;
	if (header_bytes(&header) + length > SLMP_MAX_FRAME)
		length = COMMAND_BYTES;
	return frame.overrun || frame.left < length ? 0 : (ssize_t)(header_bytes(&header) + length);
}

bool slmp_read_request(const uint8_t *data, size_t size, struct slmp_request *request)
{
	struct slmp_header *header = &request->header;
	struct reader frame = reader_of(data, size);
	size_t length;

	if (!take_header(&frame, header, &length) || frame.overrun)
		return false;
	request->fault =
		length == frame.left && length >= COMMAND_BYTES ? SLMP_OK : SLMP_BAD_LENGTH;
	if (header_bytes(header) + length > SLMP_MAX_FRAME)
		request->fault = SLMP_REQUEST_TOO_LARGE;
	take16(&frame); /* how long the client would wait, and we never make it */
	header->command = take16(&frame);
	header->subcommand = take16(&frame);
	request->data = frame;
	return true;
}

struct packer slmp_begin_response(const struct slmp_header *header, uint8_t *frame, size_t capacity)
{
	struct packer response = packer_of(frame, capacity);

	put_later(&response, header_bytes(header) + END_CODE_BYTES);
	return response;
}

size_t slmp_end_response(struct packer *response, const struct slmp_header *header,
			 enum slmp_end end)
{
	struct packer start = packer_of(response->data, response->capacity);

	if (end != SLMP_OK) {
		*response = slmp_begin_response(header, response->data, response->capacity);
		put_bytes(response, header->route, SLMP_ROUTE_BYTES);
		put16(response, header->command);
		put16(response, header->subcommand);
	}
	put16(&start, (header->has_serial ? REQUEST_4E : REQUEST_3E) | RESPONSE_BIT);
	if (header->has_serial)
		put32(&start, header->serial);
	put_bytes(&start, header->route, SLMP_ROUTE_BYTES);
	put16(&start, (uint32_t)(response->size - header_bytes(header)));
	put16(&start, end);
	return response->size;
}
