// SPDX-License-Identifier: GPL-2.0
/* Each client's event queue, and waking those that have news. */
#include "internal.h"

#define WINDOW_BYTES	8
#define MAX_WINDOWS	(IORAIL_SLOT_BYTES / WINDOW_BYTES)

static struct iorail_event *queued_event(struct iorail_client *client, unsigned int index)
{
	return &client->queue[(client->first + index) % IORAIL_QUEUE_EVENTS];
}

/* The last place is kept for the event that counts what was lost. */
static void enqueue(struct iorail_client *client, const struct iorail_event *events,
		    unsigned int count)
{
	struct iorail_event *last;

	for (; count && client->count < IORAIL_QUEUE_EVENTS - 1; count--)
		*queued_event(client, client->count++) = *events++;
	if (!count)
		return;

	last = queued_event(client, client->count - 1);
	if (last->kind != IORAIL_EVENT_OVERFLOW) {
		last = queued_event(client, client->count++);
		*last = (struct iorail_event){
			.time_ns = events->time_ns,
			.cycle = events->cycle,
			.kind = IORAIL_EVENT_OVERFLOW,
		};
	}
	last->value += count;
}

unsigned int iorail_client_take_events(struct iorail_client *client, struct iorail_event *events,
				       unsigned int capacity)
{
	unsigned int taken;

	for (taken = 0; taken < capacity && taken < client->count; taken++)
		events[taken] = *queued_event(client, taken);
	client->first = (client->first + taken) % IORAIL_QUEUE_EVENTS;
	client->count -= taken;
	return taken;
}

static bool passes(const struct iorail_filter *filter, const struct iorail_event *event)
{
	return (filter->kinds & event->kind) &&
	       (!event->slot || iorail_has_slot(filter->slots, event->slot));
}

/* @events are all of one kind and slot. */
static void deliver(struct iorail_engine *engine, struct iorail_client *client,
		    const struct iorail_event *events, unsigned int count)
{
	if (passes(&client->queued, events)) {
		enqueue(client, events, count);
		client->wake |= IORAIL_WAKE_QUEUE;
	}
	if (passes(&client->notified, events))
		client->wake |= IORAIL_WAKE_EVENTFD;
	if (client->wake)
		engine->wake_due = true;
}

static void deliver_to_all(struct iorail_engine *engine, const struct iorail_event *events,
			   unsigned int count)
{
	unsigned int i;

	for (i = 0; i < engine->client_count; i++)
		deliver(engine, engine->clients[i], events, count);
}

static struct iorail_event event_now(const struct iorail_engine *engine, u32 kind,
				     unsigned int slot, u64 value, u64 changed)
{
	return (struct iorail_event){
		.time_ns = engine->now,
		.cycle = engine->image->status.cycle,
		.kind = kind,
		.slot = slot,
		.value = value,
		.changed = changed,
	};
}

void iorail_emit(struct iorail_engine *engine, u32 kind, unsigned int slot, u64 value, u64 changed)
{
	struct iorail_event event = event_now(engine, kind, slot, value, changed);

	if (kind != IORAIL_EVENT_CYCLE && engine->ops->observe)
		engine->ops->observe(engine, &event);
	if (engine->wanted_kinds & kind)
		deliver_to_all(engine, &event, 1);
}

static u64 window_at(const u8 *data, unsigned int offset, unsigned int size)
{
	__le64 bits = 0;

	/* Only a copy of a fixed size is one load. */
	if (size - offset >= WINDOW_BYTES)
		memcpy(&bits, data + offset, WINDOW_BYTES);
	else
		memcpy(&bits, data + offset, size - offset);
	return iorail_from_le64(bits);
}

/* @before and @after differ. */
void iorail_emit_data(struct iorail_engine *engine, u32 kind, unsigned int slot,
		      const u8 *before, const u8 *after, unsigned int size)
{
	struct iorail_event events[MAX_WINDOWS];
	unsigned int offset, count = 0;

	if (!(engine->wanted_kinds & kind))
		return;
	/* An eventfd is told only that something changed, and finding what is most of a cycle. */
	if (!iorail_has_slot(engine->queued_slots, slot)) {
		events[0] = event_now(engine, kind, slot, 0, 0);
		deliver_to_all(engine, events, 1);
		return;
	}

	for (offset = 0; offset < size; offset += WINDOW_BYTES) {
		u64 value = window_at(after, offset, size);
		u64 changed = value ^ window_at(before, offset, size);

		if (!changed)
			continue;
		events[count] = event_now(engine, kind, slot, value, changed);
		events[count++].offset = offset;
	}
	if (count)
		deliver_to_all(engine, events, count);
}

/* With IORAIL_CAUSE_NONE the client did it itself, and only the host is told. */
void iorail_emit_claim(struct iorail_engine *engine, struct iorail_client *client,
		       enum iorail_claim_cause cause, u64 slots)
{
	struct iorail_event event = event_now(engine, IORAIL_EVENT_CLAIM, 0, cause, slots);

	if (!slots)
		return;
	if (engine->ops->observe)
		engine->ops->observe(engine, &event);
	if (cause == IORAIL_CAUSE_NONE)
		return;
	client->claims.cause = cause;
	deliver(engine, client, &event, 1);
}

void iorail_gather_filters(struct iorail_engine *engine)
{
	unsigned int i;

	engine->wanted_kinds = 0;
	engine->queued_slots = 0;
	for (i = 0; i < engine->client_count; i++) {
		const struct iorail_client *client = engine->clients[i];

		engine->wanted_kinds |= client->queued.kinds | client->notified.kinds;
		if (client->queued.kinds & (IORAIL_EVENT_INPUT | IORAIL_EVENT_OUTPUT))
			engine->queued_slots |= client->queued.slots;
	}
}

void iorail_wake_clients(struct iorail_engine *engine)
{
	unsigned int i;

	if (!engine->wake_due)
		return;
	engine->wake_due = false;

	for (i = 0; i < engine->client_count; i++) {
		struct iorail_client *client = engine->clients[i];

		if (client->wake)
			engine->ops->wake(client, client->wake);
		client->wake = 0;
	}
}
