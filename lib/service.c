// SPDX-License-Identifier: LGPL-2.1-or-later
/* Service messages. */
#include <errno.h>
#include <string.h>

#include "transport.h"

struct message {
	unsigned int slot;
	uint32_t code;
	uint32_t offset;
	size_t size;
	const void *sent; /* NULL for a read */
	void *answer; /* NULL for a write */
};

/* Returns the length of the answer. */
static int send_message(struct iorail *rail, const struct message *message)
{
	struct iorail_service service = {
		.slot = message->slot,
		.topology = rail->topology,
		.code = message->code,
		.offset = message->offset,
		.length = (uint32_t)message->size,
	};
	int err;

	if (message->size > IORAIL_SERVICE_BYTES)
		return -ERANGE;
	if (message->sent)
		memcpy(service.data, message->sent, message->size);

	err = iorail_call(rail, IORAIL_IOC_SERVICE, &service);
	if (err)
		return err;
	if (message->answer)
		memcpy(message->answer, service.data, service.length);
	return (int)service.length;
}

static int transfer(struct iorail *rail, struct message message)
{
	int length = send_message(rail, &message);

	return length < 0 ? length : 0;
}

int iorail_send(struct iorail *rail, unsigned int slot, uint32_t code, uint32_t offset,
		const void *data, size_t size)
{
	return transfer(rail, (struct message){ slot, code, offset, size, data, NULL });
}

int iorail_read_parameters(struct iorail *rail, unsigned int slot, void *data, size_t size)
{
	return transfer(rail,
			(struct message){ slot, IORAIL_READ_PARAMETERS, 0, size, NULL, data });
}

int iorail_write_parameters(struct iorail *rail, unsigned int slot, const void *data, size_t size)
{
	return transfer(rail,
			(struct message){ slot, IORAIL_WRITE_PARAMETERS, 0, size, data, NULL });
}

int iorail_read_memory(struct iorail *rail, unsigned int slot, uint32_t offset, void *data,
		       size_t size)
{
	return transfer(rail,
			(struct message){ slot, IORAIL_READ_MEMORY, offset, size, NULL, data });
}

int iorail_write_memory(struct iorail *rail, unsigned int slot, uint32_t offset, const void *data,
			size_t size)
{
	return transfer(rail,
			(struct message){ slot, IORAIL_WRITE_MEMORY, offset, size, data, NULL });
}

int iorail_module_command(struct iorail *rail, unsigned int slot, uint32_t command,
			  const void *arguments, size_t size, uint8_t answer[IORAIL_SERVICE_BYTES])
{
	return send_message(rail, &(struct message){ slot, IORAIL_MODULE_COMMAND, command, size,
						     arguments, answer });
}
