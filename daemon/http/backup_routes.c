// SPDX-License-Identifier: GPL-2.0
/* Backing a station up, and restoring that. */
#include "common/parse.h"
#include "common/slots.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"
#include "daemon/station/backup.h"

#include <string.h>

struct restore_options {
	bool dry_run, force, keep_network;
	const char *wrong; /* the first argument that is none of these */
};

void get_backup(struct exchange *exchange)
{
	const struct station_report *report = &exchange->server->report;

	if (report->pin.state == PIN_DAMAGED) {
		reply_error(
			exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "failed",
			"The pin cannot be read, so a backup would lack it. Run 'iorailctl pin' "
			"again.");
		return;
	}
	reply_text(exchange, JSON_TYPE,
		   backup_encode(exchange->server->station_config->profile, &report->stored,
				 &report->pin));
	reply_as_file(exchange, "backup.json");
}

/* A misspelt dry_run must not restore. */
static enum MHD_Result read_option(void *context, enum MHD_ValueKind kind, const char *name,
				   const char *value)
{
	struct restore_options *options = context;
	bool *flag = NULL, known = true;

	(void)kind;
	if (strcmp(name, "dry_run") == 0)
		flag = &options->dry_run;
	else if (strcmp(name, "force") == 0)
		flag = &options->force;
	else if (strcmp(name, "keep_network") == 0)
		flag = &options->keep_network;
	else
		known = false;
	if (known && parse_boolean(value ?: "true", flag))
		return MHD_YES;
	options->wrong = name;
	return MHD_NO;
}

static json_t *warnings_json(const struct http_server *server, const struct backup *backup,
			     const struct restore_options *options, const char *mismatch)
{
	const struct setting_values *station = &backup->settings.station;
	const struct station_report *report = &server->report;
	uint32_t address = station->values[SETTING_IP_ADDRESS];
	json_t *warnings = json_array();

	if (*mismatch)
		json_array_append_new(warnings, json_sprintf("The rack differs (%s).", mismatch));
	if (!report->status.slots || report->unpinned_slots)
		json_array_append_new(warnings, json_string("The rack cannot be compared with the "
							    "backup while it has this fault."));
	if (options->keep_network || !(station->given & SETTINGS_OF_NETWORK))
		return warnings;
	if (!report->network.managed)
		json_array_append_new(warnings,
				      json_string("The network settings will not act, as the "
						  "configuration names no [network] interface."));
	else if (address && address != report->network.address)
		json_array_append_new(warnings,
				      json_sprintf("The stored address becomes %u.%u.%u.%u.",
						   address >> 24, address >> 16 & 0xff,
						   address >> 8 & 0xff, address & 0xff));
	return warnings;
}

static json_t *summary_json(const struct backup *backup, const struct restore_options *options,
			    json_t *warnings)
{
	uint64_t given = backup->settings.station.given;
	int slots = 0;

	for_each_slot(slot, IORAIL_ALL_SLOTS)
		slots += slot_has_settings(&backup->settings.slots[slot]);
	return json_pack(
		"{sb si si si sb so}", "applied", !options->dry_run, "settings",
		__builtin_popcountll(options->keep_network ? given & ~SETTINGS_OF_NETWORK : given),
		"slots", slots, "labels", (int)backup->settings.labels.count, "pinned",
		backup->pin.state == PIN_SET, "warnings", warnings);
}

/* Returns what the restore would do, or NULL having replied. */
static json_t *check(struct exchange *exchange, struct backup *backup,
		     const struct restore_options *options)
{
	const struct http_server *server = exchange->server;
	const struct station_report *report = &server->report;
	const struct profile *profile = server->station_config->profile;
	size_t length = body_plain_text(exchange->text, exchange->received);
	char reason[SETTINGS_REASON_BYTES], mismatch[PIN_FAULT_TEXT] = "";

	if (!backup_decode(exchange->text, length, backup, reason))
		reply_error(exchange, MHD_HTTP_BAD_REQUEST, "invalid",
			    "This file cannot be restored: %s. Nothing was changed.", reason);
	else if (backup->profile != profile)
		reply_error(exchange, MHD_HTTP_BAD_REQUEST, "invalid",
			    "The backup is of profile %s, and this station has %s. Change its "
			    "configuration first.",
			    backup->profile->name, profile->name);
	else if (report->status.slots && !report->unpinned_slots &&
		 !backup_fits(backup, &report->rack, mismatch) && !options->force)
		reply_error(exchange, MHD_HTTP_CONFLICT, "mismatch",
			    "The rack is not the backup's (%s). Nothing was changed.", mismatch);
	else
		return summary_json(backup, options,
				    warnings_json(server, backup, options, mismatch));
	return NULL;
}

static void finish_restore(struct exchange *exchange)
{
	if (change_succeeded(exchange))
		reply_json(exchange, json_incref(exchange->body));
}

void post_restore(struct exchange *exchange)
{
	struct station_request request = { .kind = STATION_RESTORE, .restart = true };
	struct restore_options options = { .wrong = NULL };

	MHD_get_connection_values(exchange->mhd, MHD_GET_ARGUMENT_KIND, read_option, &options);
	if (options.wrong) {
		reply_error(exchange, MHD_HTTP_BAD_REQUEST, "invalid",
			    "%.40s: expected dry_run, force or keep_network, each true or false.",
			    options.wrong);
		return;
	}
	/* The clock's offset is from the time of this host. */
	request.kept_settings = SETTING_BIT(SETTING_CLOCK_OFFSET_S) |
				(options.keep_network ? SETTINGS_OF_NETWORK : 0);
	request.payload = malloc(sizeof(struct backup));
	exchange->body = request.payload ? check(exchange, request.payload, &options) : NULL;
	if (exchange->body && !options.dry_run) {
		change_submit(exchange, &request, finish_restore);
		return;
	}
	free(request.payload);
	if (exchange->body)
		reply_json(exchange, json_incref(exchange->body));
}
