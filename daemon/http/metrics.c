// SPDX-License-Identifier: GPL-2.0
/* Prometheus's text format, version 0.0.4. docs/http-api.md lists the metrics. */
#include "common/slots.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"

#include <inttypes.h>
#include <string.h>

static const struct channel_family {
	const char *name, *help;
	enum direction direction;
	bool scaled;
} channel_families[] = {
	{ "input_raw", "An input as the module gives it.", DIRECTION_INPUT, false },
	{ "input_value", "An analog input in its unit.", DIRECTION_INPUT, true },
	{ "output_raw", "An output as the module is given it.", DIRECTION_OUTPUT, false },
	{ "output_value", "An analog output in its unit.", DIRECTION_OUTPUT, true },
};

#define CHANNEL_FAMILIES (sizeof(channel_families) / sizeof(channel_families[0]))

static void heading(FILE *part, const char *name, const char *help)
{
	const char *last = strrchr(name, '_');

	fprintf(part, "# HELP iorail_%s %s\n# TYPE iorail_%s %s\n", name, help, name,
		last && strcmp(last, "_total") == 0 ? "counter" : "gauge");
}

static void single(FILE *part, const char *name, const char *help, double value)
{
	heading(part, name, help);
	fprintf(part, "iorail_%s %.15g\n", name, value);
}

/* For one that follows another. No name or unit has a line break. */
static void label(FILE *part, const char *name, const char *text)
{
	fprintf(part, ",%s=\"", name);
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			fputc('\\', part);
		fputc(*text, part);
	}
	fputc('"', part);
}

static void write_station(const struct http_server *server, FILE *part)
{
	const struct station_report *report = &server->report;
	const struct station_status *status = &report->status;
	struct power_budget power = power_budget(server->station_config, report);

	heading(part, "info", "The release and the profile.");
	fprintf(part, "iorail_info{version=\"" IORAIL_VERSION "\",profile=\"%s\"} 1\n",
		server->station_config->profile->name);
	heading(part, "condition", "1 for the condition that the station is in.");
	for (enum condition condition = 0; condition < CONDITION_COUNT; condition++)
		fprintf(part, "iorail_condition{condition=\"%s\"} %d\n", condition_names[condition],
			condition == status->condition);
	single(part, "uptime_seconds", "Since the daemon started.",
	       (double)(monotonic_ns() - server->started_ns) / 1e9);
	single(part, "standby", "1 while the other coupler is the master.",
	       status->role == ROLE_STANDBY);
	single(part, "partner_ready", "1 if the other of two redundant couplers is ready.",
	       status->partner == PARTNER_READY);
	single(part, "field_power", "1 if the field supply is present.", status->field_power);
	single(part, "link_up", "1 if the Ethernet link is up.", report->network.link);
	single(part, "settings_damaged", "1 while the checksum fault shows.",
	       status->settings_damaged);
	single(part, "watchdog_tripped", "1 until the watchdog recovers.",
	       status->watchdog.tripped);
	single(part, "watchdog_trips_total", "Since they were cleared.", status->watchdog.trips);
	single(part, "clients", "Fieldbus connections.", report->client_count);
	single(part, "module_current_amperes", "What the modules say they draw.",
	       power.used_ma / 1e3);
	single(part, "http_connections", "On the network.", server->doors[DOOR_NETWORK].count);
	heading(part, "http_responses_total", "By the first digit of their status.");
	for (int digit = 2; digit <= 5; digit++)
		fprintf(part, "iorail_http_responses_total{code=\"%dxx\"} %" PRIu64 "\n", digit,
			server->replies[digit]);
}

static void write_cycle(const struct iorail_status *rail, FILE *part)
{
	const struct iorail_timing *timing = &rail->timing;

	single(part, "cycles_total", "Cycles of the rail.", (double)rail->cycle);
	single(part, "cycle_overruns_total", "Deadlines skipped.", (double)timing->overruns);
	single(part, "cycle_time_seconds", "As it is set.", rail->cycle_us / 1e6);
	single(part, "cycle_period_max_seconds", "The longest.", timing->period_max_ns / 1e9);
	single(part, "cycle_late_mean_seconds", "After the deadline.", timing->late_mean_ns / 1e9);
	single(part, "cycle_late_max_seconds", "After the deadline.", timing->late_max_ns / 1e9);
	single(part, "cycle_work_mean_seconds", "A cycle's duration.", timing->work_mean_ns / 1e9);
	single(part, "cycle_work_max_seconds", "A cycle's duration.", timing->work_max_ns / 1e9);
}

static void write_slots(const struct station_report *report, FILE *part)
{
	heading(part, "slot_up", "1 while the module exchanges data.");
	for_each_slot(slot, report->status.slots) {
		fprintf(part, "iorail_slot_up{slot=\"%u\"", slot);
		label(part, "module", report->rack.modules[slot].name);
		fprintf(part, "} %d\n", slot_is_live(report, slot));
	}
	heading(part, "slot_alarm", "1 while the slot is flagged, or reports a diagnostic.");
	for_each_slot(slot, shown_slots(report))
		fprintf(part, "iorail_slot_alarm{slot=\"%u\"} %d\n", slot,
			!!(report->status.alarm_slots & IORAIL_SLOT_BIT(slot)));
	heading(part, "slot_errors_total", "Episodes in which the module did not answer.");
	for_each_slot(slot, report->status.slots)
		fprintf(part, "iorail_slot_errors_total{slot=\"%u\"} %u\n", slot,
			report->rail.slots[slot].errors);
}

static void write_channels(const struct station_report *report, const struct channel_family *family,
			   unsigned int slot, FILE *part)
{
	const struct iorail_data *shape = report_shape(report, slot, family->direction);
	const struct iorail_slot *seen = &report->rail.slots[slot];
	const uint8_t *data = family->direction == DIRECTION_INPUT ? seen->inputs : seen->outputs;

	for (unsigned int channel = 0; channel < shape->channels; channel++) {
		uint32_t raw = iorail_channel_get(shape, data, channel);
		struct scale scale = { 0 };

		if (family->scaled &&
		    !report_scale(report, slot, family->direction, channel, &scale))
			continue;
		fprintf(part, "iorail_%s{slot=\"%u\",channel=\"%u\"", family->name, slot, channel);
		label(part, "name", report_name(report, slot, family->direction, channel));
		if (family->scaled)
			label(part, "unit", scale.unit);
		fprintf(part, "} %.10g\n",
			family->scaled ? scale_value(&scale, shape->channel_bits, raw) : raw);
	}
}

/* The cursor counts the slots of one family after another; slot 0 stands for its heading. */
static enum part write_metrics(struct exchange *exchange, FILE *part)
{
	const struct station_report *report = &exchange->server->report;
	const struct channel_family *family =
		&channel_families[exchange->cursor / IORAIL_SLOT_ARRAY];
	unsigned int slot = exchange->cursor % IORAIL_SLOT_ARRAY;

	if (!exchange->cursor) {
		write_station(exchange->server, part);
		if (report->status.condition != CONDITION_NO_RAIL)
			write_cycle(&report->rail.status, part);
		write_slots(report, part);
	}
	if (!slot)
		heading(part, family->name, family->help);
	else if (slot_is_live(report, slot))
		write_channels(report, family, slot, part);
	return ++exchange->cursor < CHANNEL_FAMILIES * IORAIL_SLOT_ARRAY ? PART_MORE : PART_LAST;
}

void get_metrics(struct exchange *exchange)
{
	reply_parts(exchange, "text/plain; version=0.0.4; charset=utf-8", write_metrics);
}
