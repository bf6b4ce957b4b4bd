// SPDX-License-Identifier: GPL-2.0
#include "provider.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "common/slots.h"

static struct iorail_data data_of(uint8_t type, uint8_t channel_bits, unsigned int channels)
{
	return (struct iorail_data){ .type = type,
				     .channel_bits = channel_bits,
				     .channels = channels,
				     .size = (channels * channel_bits + 7) / 8 };
}

struct iorail_data digital(unsigned int channels)
{
	return data_of(channels < 8 ? IORAIL_DATA_BIT : IORAIL_DATA_BYTE, 1, channels);
}

struct iorail_data analog(unsigned int channels)
{
	return data_of(IORAIL_DATA_WORD, 16, channels);
}

struct iorail_data raw(unsigned int bytes)
{
	return data_of(IORAIL_DATA_BYTE, 8, bytes);
}

struct iorail_module module_of(uint32_t id, struct iorail_data input, struct iorail_data output)
{
	struct iorail_module module = {
		.id = id, .vendor = MODULE_VENDOR, .input = input, .output = output
	};

	snprintf(module.name, sizeof(module.name), "Module %x", id);
	return module;
}

struct provider *provider_open(void)
{
	struct provider *provider = calloc(1, sizeof(*provider));

	REQUIRE(provider);
	provider->fd = open(PROVIDER_DEVICE, O_RDWR | O_NONBLOCK);
	REQUIRE(provider->fd >= 0);
	provider->field.flags = IORAIL_FIELD_POWER;
	MUST(pthread_mutex_init(&provider->lock, NULL));
	return provider;
}

struct iorail_user_create default_rack(void)
{
	return (struct iorail_user_create){ .rack.label = "selftest" };
}

void create_rail(struct provider *provider, struct iorail_user_create create)
{
	report(provider);
	MUST(call(provider->fd, IORAIL_USER_CREATE, &create));
	provider->number = create.number;
}

void plug_unreported(struct provider *provider, unsigned int slot, struct iorail_module module)
{
	struct iorail_user_plug request = { .slot = slot, .module = module };

	pthread_mutex_lock(&provider->lock);
	provider->models[slot] = (struct model){ .module = module };
	MUST(call(provider->fd, IORAIL_USER_PLUG, &request));
	pthread_mutex_unlock(&provider->lock);
}

void plug(struct provider *provider, unsigned int slot, struct iorail_module module)
{
	plug_unreported(provider, slot, module);
	provider->field.slots |= IORAIL_SLOT_BIT(slot);
	report(provider);
}

void unplug(struct provider *provider, unsigned int slot)
{
	MUST(call_with(provider->fd, IORAIL_USER_UNPLUG, slot));
	provider->field.slots &= ~IORAIL_SLOT_BIT(slot);
	provider->field.silent &= ~IORAIL_SLOT_BIT(slot);
}

void report(struct provider *provider)
{
	struct iorail_user_report request = { .field = (uintptr_t)&provider->field };

	MUST(call(provider->fd, IORAIL_USER_REPORT, &request));
}

void set_inputs(struct provider *provider, unsigned int slot, const char *hex)
{
	from_hex(provider->field.inputs[slot], hex);
	report(provider);
}

void set_silent(struct provider *provider, uint64_t slots)
{
	provider->field.silent = slots;
	report(provider);
}

void set_field_flags(struct provider *provider, uint32_t flags)
{
	provider->field.flags = flags;
	report(provider);
}

static void take_outputs(struct provider *provider, const struct message *message, size_t size)
{
	void (*inspect)(const struct message *message) = provider->inspect;
	size_t count = 0;

	for_each_slot(slot, message->head.slots) {
		struct model *model = &provider->models[slot];

		memcpy(model->terminals, message->outputs[count++], IORAIL_SLOT_BYTES);
		for (size_t i = 0; i < IORAIL_SLOT_BYTES; i++)
			model->ever_on[i] |= model->terminals[i];
		model->updates++;
		model->cycle = message->head.cycle;
		model->time_ns = message->head.time_ns;
	}
	REQUIRE(size == sizeof(message->head) + count * IORAIL_SLOT_BYTES);
	provider->standby = message->head.standby;
	provider->output_messages++;
	if (inspect)
		inspect(message);
}

/* A request that the rail should have refused aborts the test. */
static uint32_t carry_out(struct model *model, struct iorail_service *service)
{
	uint64_t end = (uint64_t)service->offset + service->length;

	REQUIRE(service->length <= IORAIL_SERVICE_BYTES);
	switch (service->code) {
	case IORAIL_READ_PARAMETERS:
		memcpy(service->data, model->parameters, service->length);
		return 0;
	case IORAIL_WRITE_PARAMETERS:
		memcpy(model->parameters, service->data, service->length);
		model->configured_ns = monotonic_ns();
		return 0;
	case IORAIL_READ_MEMORY:
		REQUIRE(end <= model->module.memory_size);
		memcpy(service->data, model->memory + service->offset, service->length);
		return 0;
	case IORAIL_WRITE_MEMORY:
		REQUIRE(end <= model->module.memory_size);
		memcpy(model->memory + service->offset, service->data, service->length);
		return 0;
	case IORAIL_WRITE_SAFE_STATE:
		memcpy(model->safe_state, service->data, service->length);
		return 0;
	case IORAIL_MODULE_COMMAND:
		if (service->offset != COMMAND_REPEAT || service->length > IORAIL_SERVICE_BYTES / 2)
			return EOPNOTSUPP;
		memcpy(service->data + service->length, service->data, service->length);
		service->length *= 2;
		return 0;
	case IORAIL_ENTER_BOOTLOADER:
	case IORAIL_START_FIRMWARE:
		model->module.flags ^= IORAIL_MODULE_BOOTLOADER;
		memset(model->terminals, 0, sizeof(model->terminals));
		memset(model->ever_on, 0, sizeof(model->ever_on));
		memset(model->parameters, 0, sizeof(model->parameters));
		return 0;
	case IORAIL_ERASE_FIRMWARE:
	case IORAIL_WRITE_FIRMWARE:
		return 0;
	default:
		return EOPNOTSUPP;
	}
}

static void restart(struct provider *provider, unsigned int slot)
{
	struct iorail_user_plug plug = { .slot = slot, .module = provider->models[slot].module };

	MUST(call(provider->fd, IORAIL_USER_RESTART, &plug));
	report(provider);
}

static void take_request(struct provider *provider, struct iorail_user_service *request)
{
	struct iorail_service *service = &request->service;
	int error;

	REQUIRE(service->slot >= 1 && service->slot <= IORAIL_MAX_SLOT);
	if (service->code != IORAIL_WRITE_SAFE_STATE) {
		bool withhold = provider->withhold;

		provider->last_request = *request;
		request->error = provider->error;
		provider->requests++;
		if (withhold)
			return;
	}
	if (!request->error)
		request->error = carry_out(&provider->models[service->slot], service);
	if (!request->error &&
	    (service->code == IORAIL_ENTER_BOOTLOADER || service->code == IORAIL_START_FIRMWARE))
		restart(provider, service->slot);
	error = call(provider->fd, IORAIL_USER_ANSWER, request);
	REQUIRE(error == 0 || error == ESTALE);
}

void catch_up(struct provider *provider)
{
	struct message message;
	ssize_t size;

	pthread_mutex_lock(&provider->lock);
	while ((size = read(provider->fd, &message, sizeof(message))) > 0) {
		if (message.head.type == IORAIL_USER_OUTPUTS)
			take_outputs(provider, &message, (size_t)size);
		else if (message.head.type == IORAIL_USER_SERVICE)
			take_request(provider, &message.request);
	}
	REQUIRE(size < 0 && errno == EAGAIN);
	pthread_mutex_unlock(&provider->lock);
}

static void *serve(void *argument)
{
	struct provider *provider = argument;
	struct pollfd fds[] = { { .fd = provider->fd, .events = POLLIN },
				{ .fd = provider->stop_fd, .events = POLLIN } };

	while (poll(fds, 2, -1) > 0 && !fds[1].revents)
		catch_up(provider);
	return NULL;
}

void start_serving(struct provider *provider)
{
	provider->stop_fd = eventfd(0, 0);
	REQUIRE(provider->stop_fd >= 0);
	MUST(pthread_create(&provider->thread, NULL, serve, provider));
}

void stop_serving(struct provider *provider)
{
	REQUIRE(eventfd_write(provider->stop_fd, 1) == 0);
	MUST(pthread_join(provider->thread, NULL));
	close(provider->stop_fd);
}

struct iorail_user_service await_request(struct provider *provider, unsigned int count)
{
	REQUIRE(EVENTUALLY(provider->requests >= count));
	return provider->last_request;
}
