// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/edge_source.h"

#include "common/slots.h"

#include <errno.h>

#define EVENT_BATCH 64

static void follow_state(struct edge_source *source, unsigned int slot, uint64_t flags)
{
	source->answering &= ~IORAIL_SLOT_BIT(slot);
	if (flags & IORAIL_SLOT_LIVE)
		source->answering |= IORAIL_SLOT_BIT(slot);
}

static void read_states(struct edge_source *source)
{
	struct iorail_slot data;

	for_each_slot(slot, source->watched) {
		if (iorail_read_slot(source->rail, slot, &data) == 0)
			follow_state(source, slot, data.flags);
	}
}

int edge_source_open(struct edge_source *source, const char *rail, uint64_t slots)
{
	int error;

	*source = (struct edge_source){ .watched = slots };
	error = iorail_open(rail, 0, &source->rail);
	if (!error)
		error = iorail_watch(source->rail, slots, IORAIL_EVENT_INPUT | IORAIL_EVENT_LIVE);
	if (!error)
		read_states(source);
	return error;
}

void edge_source_close(struct edge_source *source)
{
	iorail_close(source->rail);
	source->rail = NULL;
}

bool edge_source_drain(struct edge_source *source,
		       void (*note)(void *context, const struct iorail_event *event), void *context,
		       uint64_t *lost)
{
	struct iorail_event events[EVENT_BATCH];
	int count = EVENT_BATCH;

	for (int turn = 0; count == EVENT_BATCH && turn < IORAIL_QUEUE_EVENTS / EVENT_BATCH;
	     turn++) {
		count = iorail_read_events(source->rail, events, EVENT_BATCH, 0);
		for (int i = 0; i < count; i++) {
			const struct iorail_event *event = &events[i];

			if (event->kind == IORAIL_EVENT_OVERFLOW) {
				*lost += event->value;
				read_states(source);
			} else if (event->kind == IORAIL_EVENT_LIVE) {
				follow_state(source, event->slot, event->value);
			} else if (source->answering & IORAIL_SLOT_BIT(event->slot)) {
				note(context, event);
			}
		}
	}
	return count >= 0 || count == -EINTR;
}
