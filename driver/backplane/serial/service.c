// SPDX-License-Identifier: GPL-2.0
/* Service messages, and binding a module, as a series of windows. */
#include <linux/jiffies.h>

#include "serial.h"

/* Every request may be repeated without harm. */
#define IORAIL_WINDOW_TRIES	8
#define IORAIL_BUSY_MS		1000

/* The frame under way, a probe, and the errand's own. */
#define IORAIL_ERRAND_FRAMES	3
#define IORAIL_ERRAND_SPARE_MS	1000

static bool iorail_chain_errand_is_over(struct iorail_chain *chain)
{
	bool over;

	spin_lock(&chain->lock);
	over = chain->errand_state == IORAIL_ERRAND_DONE || iorail_line_is_closing(&chain->line);
	spin_unlock(&chain->lock);
	return over;
}

/* The wait has a limit of its own, since the cycle stops for good at shutdown. */
static int iorail_chain_run_errand(struct iorail_chain *chain, struct iorail_window *window)
{
	u32 frame_us = iorail_line_patience_us(&chain->line, &chain->plan);
	int err = -ETIMEDOUT;

	spin_lock(&chain->lock);
	chain->errand = *window;
	chain->errand_state = IORAIL_ERRAND_POSTED;
	spin_unlock(&chain->lock);

	wait_event_killable_timeout(chain->wait, iorail_chain_errand_is_over(chain),
				    IORAIL_ERRAND_FRAMES * usecs_to_jiffies(frame_us) +
				    msecs_to_jiffies(IORAIL_ERRAND_SPARE_MS));

	spin_lock(&chain->lock);
	if (chain->errand_state == IORAIL_ERRAND_DONE) {
		*window = chain->errand;
		err = 0;
	}
	chain->errand_state = IORAIL_ERRAND_NONE;
	spin_unlock(&chain->lock);
	return err;
}

/* Returns the first byte of the reply, or a negative errno. */
static int iorail_chain_ask(struct iorail_chain *chain, struct iorail_window *window)
{
	unsigned int try;
	int err;

	for (try = 0; try < IORAIL_WINDOW_TRIES && !iorail_line_is_closing(&chain->line); try++) {
		if (chain->scanning) {
			iorail_line_exchange(&chain->line, &chain->plan, window, NULL, 0, 0);
		} else {
			err = iorail_chain_run_errand(chain, window);
			if (err)
				return err;
		}
		if (window->reply_size)
			return window->reply.status;
	}
	return -ETIMEDOUT;
}

static int iorail_status_to_errno(int status)
{
	if (status <= IORAIL_WIRE_DONE)
		return status;
	return status == IORAIL_WIRE_UNSUPPORTED ? -EOPNOTSUPP : -EREMOTEIO;
}

static int iorail_chain_put(struct iorail_chain *chain, const struct iorail_service *message)
{
	unsigned int at;
	int err = 0;

	for (at = 0; at < message->length && !err; at += IORAIL_WIRE_FRAGMENT) {
		size_t count = min_t(size_t, message->length - at, IORAIL_WIRE_FRAGMENT);
		struct iorail_window window;

		window = iorail_window_to(message->slot, IORAIL_WIRE_PUT,
					  sizeof(window.request.put.at) + count);
		window.request.put.at = at;
		memcpy(window.request.put.data, message->data + at, count);
		err = iorail_status_to_errno(iorail_chain_ask(chain, &window));
	}
	return err;
}

/* Sets the length of @message to that of the answer. */
static int iorail_chain_run(struct iorail_chain *chain, struct iorail_service *message)
{
	struct iorail_window window = iorail_window_to(message->slot, IORAIL_WIRE_RUN,
						       sizeof(window.request.run));
	unsigned long limit = jiffies + msecs_to_jiffies(IORAIL_BUSY_MS);
	u16 *tag = &chain->tags[message->slot];
	int status;

	*tag = *tag % U16_MAX + 1;
	window.request.run.tag = cpu_to_le16(*tag);
	window.request.run.code = message->code;
	window.request.run.offset = cpu_to_le32(message->offset);
	window.request.run.length = cpu_to_le16(message->length);

	while ((status = iorail_chain_ask(chain, &window)) == IORAIL_WIRE_BUSY)
		if (time_after(jiffies, limit))
			return -ETIMEDOUT;
	if (status)
		return iorail_status_to_errno(status);

	if (window.reply_size != offsetofend(struct iorail_wire_reply, length) ||
	    le16_to_cpu(window.reply.length) > IORAIL_SERVICE_BYTES)
		return -EREMOTEIO;
	message->length = le16_to_cpu(window.reply.length);
	return 0;
}

static int iorail_chain_get(struct iorail_chain *chain, struct iorail_service *message)
{
	unsigned int at;
	int err;

	for (at = 0; at < message->length; at += IORAIL_WIRE_FRAGMENT) {
		size_t count = min_t(size_t, message->length - at, IORAIL_WIRE_FRAGMENT);
		struct iorail_window window = iorail_window_to(message->slot, IORAIL_WIRE_GET,
							       sizeof(window.request.get));

		window.request.get.at = at;
		window.request.get.count = count;
		err = iorail_status_to_errno(iorail_chain_ask(chain, &window));
		if (err)
			return err;
		if (window.reply_size != sizeof(window.reply.status) + count)
			return -EREMOTEIO;
		memcpy(message->data + at, window.reply.data, count);
	}
	return 0;
}

static int iorail_chain_converse(struct iorail_chain *chain, struct iorail_service *message)
{
	bool reads = message->code == IORAIL_READ_PARAMETERS || message->code == IORAIL_READ_MEMORY;

	return (reads ? 0 : iorail_chain_put(chain, message)) ?:
	       iorail_chain_run(chain, message) ?:
	       iorail_chain_get(chain, message);
}

/* Returns the position's flags, or a negative errno. The module is a stranger until admitted. */
int iorail_chain_bind(struct iorail_chain *chain, unsigned int slot)
{
	struct iorail_window window = iorail_window_to(slot, IORAIL_WIRE_BIND, 0);

	spin_lock(&chain->lock);
	chain->bound &= ~IORAIL_SLOT_BIT(slot);
	spin_unlock(&chain->lock);
	return iorail_chain_ask(chain, &window);
}

static struct iorail_data iorail_shape_from_wire(const struct iorail_wire_shape *shape)
{
	u16 channels = le16_to_cpu(shape->channels);

	return (struct iorail_data){
		.type = shape->type,
		.channel_bits = shape->channel_bits,
		.channels = channels,
		.size = min_t(u32, DIV_ROUND_UP(channels * shape->channel_bits, 8), U16_MAX),
	};
}

/* A module that answers, but with no identity, is described as all zero, which is invalid. */
int iorail_chain_read_identity(struct iorail_chain *chain, unsigned int slot,
			       struct iorail_module *module)
{
	struct iorail_service message = { .slot = slot, .code = IORAIL_IDENTIFY };
	const struct iorail_wire_identity *identity = (const void *)message.data;
	int err = iorail_chain_converse(chain, &message);

	memset(module, 0, sizeof(*module));
	if (err == -ETIMEDOUT)
		return err;
	if (err || message.length < sizeof(*identity))
		return 0;

	module->id = le32_to_cpu(identity->id);
	module->serial = le32_to_cpu(identity->serial);
	module->vendor = le16_to_cpu(identity->vendor);
	module->revision = le16_to_cpu(identity->revision);
	module->parameter_size = le16_to_cpu(identity->parameter_size);
	module->current_ma = (s16)le16_to_cpu(identity->current_ma);
	module->memory_size = le32_to_cpu(identity->memory_size);
	module->input = iorail_shape_from_wire(&identity->input);
	module->output = iorail_shape_from_wire(&identity->output);
	module->firmware_size = le32_to_cpu(identity->firmware_size);
	module->flags = identity->flags;
	memcpy(module->name, identity->name,
	       min(message.length - sizeof(*identity), sizeof(module->name) - 1));
	return 0;
}

/* Tells an identified module its place, if it fits one, and counts it as bound. */
int iorail_chain_admit(struct iorail_chain *chain, unsigned int slot,
		       const struct iorail_module *module)
{
	struct iorail_window window = iorail_window_to(slot, IORAIL_WIRE_PLAN,
						       sizeof(window.request.plan));
	const struct iorail_place *place = &chain->plan.places[slot];
	int err;

	if ((chain->plan.slots & IORAIL_SLOT_BIT(slot)) &&
	    module->input.size == place->input_size && module->output.size == place->output_size) {
		window.request.plan.output_offset = cpu_to_le16(place->output_offset);
		window.request.plan.output_size = place->output_size;
		window.request.plan.input_size = place->input_size;
		window.request.plan.delay = cpu_to_le16(place->delay);
		err = iorail_status_to_errno(iorail_chain_ask(chain, &window));
		if (err)
			return err;
	}

	spin_lock(&chain->lock);
	chain->bound |= IORAIL_SLOT_BIT(slot);
	chain->strangers &= ~IORAIL_SLOT_BIT(slot);
	chain->absent &= ~IORAIL_SLOT_BIT(slot);
	spin_unlock(&chain->lock);
	return 0;
}

static int iorail_chain_identify(struct iorail_chain *chain, struct iorail_service *message)
{
	int flags = iorail_chain_bind(chain, message->slot);
	struct iorail_module module;
	int err;

	if (flags < 0)
		return flags;
	if (flags & IORAIL_WIRE_EMPTY)
		return -EHOSTDOWN;

	err = iorail_chain_read_identity(chain, message->slot, &module) ?:
	      iorail_chain_admit(chain, message->slot, &module);
	memcpy(message->data, &module, sizeof(module));
	message->length = sizeof(module);
	return err;
}

int iorail_chain_service(void *context, struct iorail_service *message)
{
	struct iorail_chain *chain = context;
	bool bound;
	int err;

	if (message->code == IORAIL_IDENTIFY)
		return iorail_chain_identify(chain, message);

	spin_lock(&chain->lock);
	bound = chain->bound & IORAIL_SLOT_BIT(message->slot);
	spin_unlock(&chain->lock);
	err = bound ? iorail_chain_converse(chain, message) : -EHOSTDOWN;

	/* A message that is cut short may end before the engine knows that the rail is going. */
	return err && iorail_line_is_closing(&chain->line) ? -ENODEV : err;
}
