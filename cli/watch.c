// SPDX-License-Identifier: GPL-2.0
/* iorailctl watch */
#include "cli/event.h"
#include "cli/output.h"
#include "cli/view.h"
#include "cli/wait.h"
#include "common/clock.h"
#include "common/slots.h"

#include <endian.h>
#include <string.h>

#define BATCH_EVENTS 64
#define EVENT_BYTES 8
#define DEFAULT_KINDS                                                                              \
	(IORAIL_EVENT_ALL & ~(IORAIL_EVENT_CYCLE | IORAIL_EVENT_CLAIM | IORAIL_EVENT_LIVE))

struct watch {
	const struct invocation *call;
	struct view view;
	struct target *targets;
	uint32_t kinds;
	uint64_t remaining; /* events to print */
	uint64_t idle_ms; /* 0 for no limit */
	uint64_t last_ns; /* when one was last printed */
	uint64_t shapes_since_ns; /* view.rack is known to describe the events from then on */
	uint64_t live; /* the slots whose inputs are, at this place in the queue */
	struct withheld {
		uint64_t value;
		uint64_t changed;
	} withheld[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES / EVENT_BYTES];
};

static void report(struct watch *watch, const struct iorail_event *event, json_t *details)
{
	print_event(event, details, watch->call->json);
	watch->last_ns = monotonic_ns();
	if (event->kind & IORAIL_EVENT_ALL)
		watch->remaining--;
}

static bool is_watched(const struct watch *watch, struct target channel)
{
	for (int i = 0; i < watch->call->operand_count; i++)
		if (targets_overlap(watch->targets[i], channel))
			return true;
	return !watch->call->operand_count;
}

/* An event has eight bytes from a multiple of eight, so no channel lies across two events. */
static void report_channels(struct watch *watch, const struct iorail_event *event)
{
	const struct iorail_data *shape =
		view_shape(&watch->view, event->slot,
			   event->kind == IORAIL_EVENT_INPUT ? DIRECTION_INPUT : DIRECTION_OUTPUT);
	uint64_t values = htole64(event->value), changed = htole64(event->changed);
	bool is_signed = option(watch->call, "signed");

	if (event->time_ns < watch->shapes_since_ns || !shape->channels) {
		report(watch, event, event_details(event));
		return;
	}
	for (unsigned int i = 0; i < 64U / shape->channel_bits && watch->remaining; i++) {
		struct target channel = { event->slot,
					  event->offset * 8 / shape->channel_bits + (int)i };
		json_int_t value = channel_number(shape, (const uint8_t *)&values, i, is_signed);

		if (channel.channel < shape->channels &&
		    iorail_channel_get(shape, (const uint8_t *)&changed, i) &&
		    is_watched(watch, channel))
			report(watch, event,
			       json_pack("{si si sI}", "slot", channel.slot, "channel",
					 channel.channel, "value", value));
	}
}

/* The queue may lag by several scans, and only the last one's modules can still be read. */
static int follow_scans(struct watch *watch, const struct iorail_event *event)
{
	const struct iorail_status *status = &watch->view.rack.status;
	uint32_t known = status->topology;

	if (view_refresh(&watch->view))
		return EXIT_FAILURE;
	if (event->kind == IORAIL_EVENT_TOPOLOGY && event->value == status->topology)
		watch->shapes_since_ns = 0;
	else if (status->topology != known)
		watch->shapes_since_ns = monotonic_ns();
	return 0;
}

/*
 * The inputs of a slot that fails fall to zero and rise again when it is back, which are no edges
 * of the field. Summed up, the changes leave only what differs from before the fault.
 */
static void withhold_inputs(struct watch *watch, const struct iorail_event *event)
{
	struct withheld *part = &watch->withheld[event->slot][event->offset / EVENT_BYTES];

	part->value = event->value;
	part->changed ^= event->changed;
}

static void follow_liveness(struct watch *watch, const struct iorail_event *change)
{
	struct iorail_event event = *change;

	watch->live &= ~IORAIL_SLOT_BIT(change->slot);
	if (!(change->value & IORAIL_SLOT_LIVE))
		return;
	watch->live |= IORAIL_SLOT_BIT(change->slot);

	event.kind = IORAIL_EVENT_INPUT;
	for (event.offset = 0; event.offset < IORAIL_SLOT_BYTES; event.offset += EVENT_BYTES) {
		struct withheld *part = &watch->withheld[event.slot][event.offset / EVENT_BYTES];

		event.value = part->value;
		event.changed = part->changed;
		if (event.changed && watch->remaining)
			report_channels(watch, &event);
		part->changed = 0;
	}
}

/* At the start and after lost events, the view is all that is known of the slots. */
static void assume_view(struct watch *watch)
{
	memset(watch->withheld, 0, sizeof(watch->withheld));
	watch->live = 0;
	for_each_slot(slot, IORAIL_ALL_SLOTS)
		if (watch->view.now.slots[slot].flags & IORAIL_SLOT_LIVE)
			watch->live |= IORAIL_SLOT_BIT(slot);
}

static int take_event(struct watch *watch, const struct iorail_event *event)
{
	if (event->kind == IORAIL_EVENT_INPUT && !(watch->live & IORAIL_SLOT_BIT(event->slot)))
		withhold_inputs(watch, event);
	else if (event->kind & (IORAIL_EVENT_INPUT | IORAIL_EVENT_OUTPUT))
		report_channels(watch, event);
	else if (event->kind & (watch->kinds | IORAIL_EVENT_OVERFLOW))
		report(watch, event, event_details(event));

	if (event->kind == IORAIL_EVENT_LIVE)
		follow_liveness(watch, event);
	if (event->kind & (IORAIL_EVENT_TOPOLOGY | IORAIL_EVENT_OVERFLOW) &&
	    follow_scans(watch, event))
		return EXIT_FAILURE;
	if (event->kind == IORAIL_EVENT_OVERFLOW)
		assume_view(watch);
	return 0;
}

static int subscribe(struct watch *watch)
{
	struct view *view = &watch->view;
	uint64_t slots = watch->call->operand_count ? 0 : IORAIL_ALL_SLOTS;
	int error;

	for (int i = 0; i < watch->call->operand_count; i++) {
		struct target target = watch->targets[i];
		bool outputs = view_shape(view, target.slot, DIRECTION_OUTPUT)->channels >
			       view_shape(view, target.slot, DIRECTION_INPUT)->channels;

		if (target.channel == WHOLE_SLOT ?
			    require_module(view, target.slot) :
			    require_target(view, target,
					   outputs ? DIRECTION_OUTPUT : DIRECTION_INPUT))
			return EXIT_FAILURE;
		slots |= IORAIL_SLOT_BIT(target.slot);
	}
	/* These two are followed whatever is printed: they change what the bytes mean. */
	error = iorail_watch(view->rail, slots,
			     watch->kinds | IORAIL_EVENT_TOPOLOGY | IORAIL_EVENT_LIVE);
	return error ? view_explain(view, 0, error) : view_refresh(view);
}

static int follow(struct watch *watch)
{
	const struct iorail_status *now = &watch->view.now.status;
	struct iorail_event events[BATCH_EVENTS];
	int status;

	catch_stop_signals();
	assume_view(watch);
	watch->last_ns = monotonic_ns();
	if (option(watch->call, "ready"))
		report(watch,
		       &(struct iorail_event){ .time_ns = now->time_ns, .cycle = now->cycle },
		       json_pack("{ss}", "state", iorail_state_name(now->state)));

	for (status = flush_output(); !status && watch->remaining && !stop_signal();) {
		uint64_t last_ns = watch->last_ns;
		uint64_t idle_end =
			watch->idle_ms ? last_ns + watch->idle_ms * NS_PER_MS : NO_DEADLINE;
		int count = wait_for_events(watch->view.rail, events, BATCH_EVENTS, idle_end);

		status = view_explain(&watch->view, 0, count);
		for (int i = 0; i < count && !status && watch->remaining; i++)
			status = take_event(watch, &events[i]);
		if (flush_output())
			return EXIT_FAILURE;
		/* After a full batch, events from before the end may still be queued. */
		if (watch->last_ns == last_ns &&
		    (count == BATCH_EVENTS ? events[count - 1].time_ns : monotonic_ns()) >=
			    idle_end)
			break;
	}
	return status;
}

static int run_watch(const struct invocation *call)
{
	struct watch watch = { .call = call, .kinds = DEFAULT_KINDS, .remaining = UINT64_MAX };
	const char *kinds = option(call, "events");
	int status;

	if ((kinds && parse_event_kinds(kinds, &watch.kinds)) ||
	    parse_count_option(call, "count", &watch.remaining) ||
	    parse_time_option(call, "idle", MAX_TIME_MS, &watch.idle_ms))
		return EXIT_USAGE;

	status = parse_targets(call, &watch.targets);
	if (!status)
		status = view_open(&watch.view, call->rail_path, 0);
	if (!status)
		status = subscribe(&watch);
	if (!status)
		status = follow(&watch);
	view_close(&watch.view);
	free(watch.targets);
	return status;
}

static const struct option_spec watch_options[] = {
	{ .name = "events",
	  .value = "KIND,...",
	  .help = "print only these (default: all but cycle)" },
	{ .name = "count", .value = "N", .help = "exit after N events" },
	{ .name = "idle",
	  .value = "TIME",
	  .help = "exit after TIME, such as 500ms, with no event" },
	{ .name = "ready", .help = "print 'ready' first; no later event is missed" },
	{ .name = "signed", .help = "read channels wider than a bit as two's complement" },
	{ 0 },
};

const struct command watch_command = {
	.name = "watch",
	.operands = "[SLOT[.CHANNEL]]...",
	.summary = "print changes and faults as they happen",
	.help = "Print a line for each event of the rail and of the given slots or channels\n"
		"(default all), with its time in UTC and its cycle, until interrupted. The kinds\n"
		"are:\n"
		"\n"
		"  input, output  a channel changed\n"
		"  fault          the state of the rail, or of a slot, changed\n"
		"  diagnostics    a supply, the switches or a module's alarms changed\n"
		"  role           a slot's role in a pair changed, or a standby came or went\n"
		"  topology       a scan ended\n"
		"  cycle          a cycle ended\n"
		"\n"
		"A slot that is not ok reports no inputs; when it is back, those that differ. If\n"
		"the output is read too slowly, an 'overflow' line counts the events lost there.\n"
		"\n"
		"  iorailctl watch --events input --count 1 1.0\n",
	.max_operands = ANY_OPERANDS,
	.options = watch_options,
	.run = run_watch,
};
