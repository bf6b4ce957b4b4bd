// SPDX-License-Identifier: GPL-2.0
/* The life of a rail and of its clients. */
#include "internal.h"

/* Labels become file names under /dev. */
static bool label_is_valid(const char *label)
{
	unsigned int i;

	if (!label[0] || label[0] == '.')
		return false;
	for (i = 0; i < IORAIL_LABEL_BYTES; i++) {
		char c = label[i];

		if (!c)
			return true;
		if (!(c >= 'a' && c <= 'z') && !(c >= 'A' && c <= 'Z') &&
		    !(c >= '0' && c <= '9') && c != '-' && c != '_' && c != '.')
			return false;
	}
	return false;
}

int iorail_rack_check(const struct iorail_rack *rack)
{
	u64 pairable = rack->flags & IORAIL_RACK_PAIRS ? iorail_partners(IORAIL_ALL_SLOTS) : 0;

	if (!label_is_valid(rack->label) || (rack->paired & ~pairable) ||
	    (rack->flags & ~(IORAIL_RACK_HOT_SWAP | IORAIL_RACK_PAIRS)) ||
	    !iorail_is_zero(rack->reserved, sizeof(rack->reserved)))
		return -EINVAL;
	if (rack->cycle_us &&
	    (rack->cycle_us < IORAIL_CYCLE_MIN_US || rack->cycle_us > IORAIL_CYCLE_MAX_US))
		return -ERANGE;
	if (rack->max_modules > IORAIL_MAX_SLOT || rack->vendor > 0xffff)
		return -ERANGE;
	return 0;
}

void iorail_engine_init(struct iorail_engine *engine, const struct iorail_engine_ops *ops,
			struct iorail_image *image, const struct iorail_rack *rack, u64 now)
{
	engine->ops = ops;
	engine->image = image;
	engine->rack = *rack;
	engine->now = now;

	image->version = IORAIL_ABI_VERSION;
	image->status.min_cycle_us = IORAIL_CYCLE_MIN_US;
	if (rack->flags & IORAIL_RACK_HOT_SWAP)
		image->status.flags = IORAIL_STATUS_HOT_SWAP;
	memcpy(image->status.label, rack->label, strlen(rack->label));

	iorail_clock_restart(engine, rack->cycle_us ? rack->cycle_us : IORAIL_CYCLE_DEFAULT_US);
	iorail_publish(engine);
}

void iorail_engine_stop(struct iorail_engine *engine, u64 now)
{
	unsigned int slot, i;

	engine->now = now;
	iorail_set_state(engine, IORAIL_GONE, 0);
	iorail_for_each_slot(slot, engine->occupied)
		if (engine->image->slots[slot].state == IORAIL_SLOT_OK)
			iorail_set_slot_state(engine, slot, IORAIL_SLOT_STOPPED);
	iorail_judge_pairs(engine, NULL);

	for (i = 0; i < engine->client_count; i++)
		engine->clients[i]->wake = IORAIL_WAKE_QUEUE | IORAIL_WAKE_EVENTFD;
	engine->wake_due = true;
	iorail_publish(engine);
}

int iorail_engine_open(struct iorail_engine *engine, struct iorail_client *client)
{
	if (engine->image->status.state == IORAIL_GONE)
		return -ENODEV;
	if (engine->client_count == IORAIL_MAX_FILES)
		return -EUSERS;

	client->claims.lease_ms = IORAIL_LEASE_DEFAULT_MS;
	engine->clients[engine->client_count++] = client;
	return 0;
}

void iorail_engine_close(struct iorail_engine *engine, struct iorail_client *client, u64 now)
{
	unsigned int i = 0;

	engine->now = now;
	iorail_give_up(engine, client, IORAIL_ALL_SLOTS);
	iorail_forget_updater(engine, client);
	if (engine->lamp_client == client)
		engine->lamp_client = NULL;

	while (engine->clients[i] != client)
		i++;
	engine->clients[i] = engine->clients[--engine->client_count];
	iorail_gather_filters(engine);
	iorail_publish(engine);
}
