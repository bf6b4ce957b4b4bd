// SPDX-License-Identifier: LGPL-2.1-or-later
/* The provider's side of /dev/iorail-user. */
#include "iorail-provider.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/iorail_user.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "transport.h"

struct iorail_provider {
	int fd;
	struct {
		struct iorail_user_message head;
		union {
			uint8_t outputs[IORAIL_MAX_SLOT][IORAIL_SLOT_BYTES];
			struct iorail_user_service request;
		};
	} message;
};

int iorail_provider_open(struct iorail_provider **provider)
{
	struct iorail_provider *opened = calloc(1, sizeof(*opened));

	if (!opened)
		return -ENOMEM;
	opened->fd = open("/dev/iorail-user", O_RDWR | O_CLOEXEC | O_NONBLOCK);
	if (opened->fd < 0) {
		int err = -errno;

		free(opened);
		return err;
	}
	*provider = opened;
	return 0;
}

void iorail_provider_close(struct iorail_provider *provider)
{
	if (!provider)
		return;
	close(provider->fd);
	free(provider);
}

int iorail_provider_fd(struct iorail_provider *provider)
{
	return provider->fd;
}

int iorail_provider_plug(struct iorail_provider *provider, unsigned int slot,
			 const struct iorail_module *module)
{
	struct iorail_user_plug plug = { .slot = slot, .module = *module };

	return iorail_ioctl(provider->fd, IORAIL_USER_PLUG, &plug);
}

int iorail_provider_restart(struct iorail_provider *provider, unsigned int slot,
			    const struct iorail_module *module)
{
	struct iorail_user_plug plug = { .slot = slot, .module = *module };

	return iorail_ioctl(provider->fd, IORAIL_USER_RESTART, &plug);
}

int iorail_provider_unplug(struct iorail_provider *provider, unsigned int slot)
{
	uint32_t value = slot;

	return iorail_ioctl(provider->fd, IORAIL_USER_UNPLUG, &value);
}

int iorail_provider_report(struct iorail_provider *provider, const struct iorail_field *field)
{
	struct iorail_user_report report = { .field = (uintptr_t)field };

	return iorail_ioctl(provider->fd, IORAIL_USER_REPORT, &report);
}

int iorail_provider_create(struct iorail_provider *provider, const struct iorail_rack *rack,
			   unsigned int timeout_ms)
{
	struct iorail_user_create create = { .rack = *rack, .timeout_ms = timeout_ms };
	int err = iorail_ioctl(provider->fd, IORAIL_USER_CREATE, &create);

	return err ? err : (int)create.number;
}

int iorail_provider_destroy(struct iorail_provider *provider)
{
	return iorail_ioctl(provider->fd, IORAIL_USER_DESTROY, NULL);
}

static void unpack_outputs(const struct iorail_provider *provider, struct iorail_request *request)
{
	const struct iorail_user_message *head = &provider->message.head;
	size_t index = 0;

	request->type = IORAIL_REQUEST_OUTPUTS;
	request->overflow = !!(head->flags & IORAIL_USER_OVERFLOW);
	request->cycle = head->cycle;
	request->time_ns = head->time_ns;
	request->slots = head->slots;
	request->standby = head->standby;
	for (uint64_t left = head->slots; left; left &= left - 1)
		memcpy(request->outputs[__builtin_ctzll(left)], provider->message.outputs[index++],
		       IORAIL_SLOT_BYTES);
}

int iorail_provider_next(struct iorail_provider *provider, struct iorail_request *request)
{
	for (;;) {
		if (read(provider->fd, &provider->message, sizeof(provider->message)) < 0)
			return errno == EAGAIN ? 0 : -errno;

		if (provider->message.head.type == IORAIL_USER_OUTPUTS) {
			unpack_outputs(provider, request);
			return 1;
		}
		if (provider->message.head.type == IORAIL_USER_SERVICE) {
			request->type = IORAIL_REQUEST_SERVICE;
			request->tag = provider->message.request.tag;
			request->service = provider->message.request.service;
			return 1;
		}
	}
}

int iorail_provider_answer(struct iorail_provider *provider, const struct iorail_request *request,
			   int error)
{
	struct iorail_user_service answer = {
		.tag = request->tag,
		.error = -(uint32_t)error,
		.service = request->service,
	};

	return iorail_ioctl(provider->fd, IORAIL_USER_ANSWER, &answer);
}
