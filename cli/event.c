// SPDX-License-Identifier: GPL-2.0
#include "cli/event.h"

#include "cli/output.h"
#include "common/clock.h"
#include "common/slots.h"

#include <endian.h>
#include <iorail.h>
#include <stdio.h>
#include <string.h>

static json_t *data_details(const struct iorail_event *event)
{
	uint64_t bytes = htole64(event->value);

	return json_pack("{si si so}", "slot", event->slot, "offset", event->offset, "data",
			 json_hex((const uint8_t *)&bytes, sizeof(bytes)));
}

static json_t *fault_details(const struct iorail_event *event)
{
	if (!event->slot)
		return json_pack("{ss ss}", "state", iorail_state_name((uint32_t)event->value),
				 "was", iorail_state_name((uint32_t)event->changed));
	return json_pack("{si ss ss}", "slot", event->slot, "state",
			 iorail_slot_state_name((uint32_t)event->value), "was",
			 iorail_slot_state_name((uint32_t)event->changed));
}

static json_t *diagnostics_details(const struct iorail_event *event)
{
	if (!event->slot)
		return json_pack("{sb sb sI sb sb}", "field_power",
				 !!(event->value & IORAIL_STATUS_FIELD_POWER), "hot_swap",
				 !!(event->value & IORAIL_STATUS_HOT_SWAP), "switches",
				 (json_int_t)(event->value >> 32), "supply_a",
				 !!(event->value & IORAIL_STATUS_SUPPLY_A), "supply_b",
				 !!(event->value & IORAIL_STATUS_SUPPLY_B));
	return json_pack("{si sb sb sb sI}", "slot", event->slot, "alarm",
			 !!(event->value & IORAIL_DIAG_ALARM), "broken_wire",
			 !!(event->value & IORAIL_DIAG_BROKEN_WIRE), "broken_cable",
			 !!(event->value & IORAIL_DIAG_BROKEN_CABLE), "diagnostics",
			 (json_int_t)event->value);
}

static json_t *role_details(const struct iorail_event *event)
{
	return json_pack("{si ss sb}", "slot", event->slot, "role",
			 iorail_role_name((uint32_t)event->value), "awaited",
			 !!(event->value & IORAIL_SLOT_STANDBY));
}

static json_t *topology_details(const struct iorail_event *event)
{
	json_t *slots = json_array();

	for_each_slot(slot, event->changed)
		json_array_append_new(slots, json_integer(slot));
	return json_pack("{so}", "slots", slots);
}

static json_t *overflow_details(const struct iorail_event *event)
{
	return json_pack("{sI}", "lost", (json_int_t)event->value);
}

static const struct event_kind {
	uint32_t kind;
	const char *name;
	json_t *(*details)(const struct iorail_event *event);
} event_kinds[] = {
	{ IORAIL_EVENT_INPUT, "input", data_details },
	{ IORAIL_EVENT_OUTPUT, "output", data_details },
	{ IORAIL_EVENT_FAULT, "fault", fault_details },
	{ IORAIL_EVENT_DIAGNOSTICS, "diagnostics", diagnostics_details },
	{ IORAIL_EVENT_ROLE, "role", role_details },
	{ IORAIL_EVENT_TOPOLOGY, "topology", topology_details },
	{ IORAIL_EVENT_CYCLE, "cycle", NULL },
	{ IORAIL_EVENT_OVERFLOW, "overflow", overflow_details },
	{ 0, "ready", NULL },
};

static const struct event_kind *find_kind(uint32_t kind)
{
	const struct event_kind *row = event_kinds;

	while (row->kind && row->kind != kind)
		row++;
	return row;
}

int parse_event_kinds(const char *text, uint32_t *kinds)
{
	*kinds = 0;
	do {
		size_t length = strcspn(text, ",");
		const struct event_kind *row = event_kinds;

		while (row->kind && (strncmp(row->name, text, length) != 0 || row->name[length]))
			row++;
		if (!(row->kind & IORAIL_EVENT_ALL))
			return usage_error("unknown kind of event '%.*s'", (int)length, text);
		*kinds |= row->kind;
		text += length;
	} while (*text++);
	return 0;
}

json_t *event_details(const struct iorail_event *event)
{
	const struct event_kind *row = find_kind(event->kind);

	return row->details ? row->details(event) : json_object();
}

/* ISO 8601 in UTC, by the wall clock as it is set now. */
static json_t *wall_time(uint64_t time_ns)
{
	struct timespec now;
	struct tm fields;
	uint64_t wall_ns;
	time_t seconds;
	char text[32];

	clock_gettime(CLOCK_REALTIME, &now);
	wall_ns =
		(uint64_t)now.tv_sec * NS_PER_S + (uint64_t)now.tv_nsec - monotonic_ns() + time_ns;
	seconds = (time_t)(wall_ns / NS_PER_S);
	strftime(text, sizeof(text), "%FT%T", gmtime_r(&seconds, &fields));
	return json_sprintf("%s.%06uZ", text, (unsigned int)(wall_ns % NS_PER_S / NS_PER_US));
}

static void print_details(json_t *details)
{
	json_int_t value;
	const char *key;
	json_t *member;
	int slot, channel;

	if (!json_unpack(details, "{si si sI}", "slot", &slot, "channel", &channel, "value",
			 &value)) {
		printf(" %d.%d=%" JSON_INTEGER_FORMAT, slot, channel, value);
		return;
	}
	json_object_foreach(details, key, member) {
		printf(" %s=", key);
		if (json_is_string(member))
			fputs(json_string_value(member), stdout);
		else
			json_dumpf(member, stdout, JSON_ENCODE_ANY | JSON_COMPACT);
	}
}

void print_event(const struct iorail_event *event, json_t *details, bool json)
{
	const char *name = find_kind(event->kind)->name;
	json_t *time = wall_time(event->time_ns);

	if (json) {
		json_t *line = json_pack("{sO sI sI ss}", "time", time, "time_ns",
					 (json_int_t)event->time_ns, "cycle",
					 (json_int_t)event->cycle, "event", name);

		json_object_update(line, details);
		print_json(line);
	} else {
		printf("%s #%llu %s", json_string_value(time), event->cycle, name);
		print_details(details);
		putchar('\n');
	}
	json_decref(time);
	json_decref(details);
}
