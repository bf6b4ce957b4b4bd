// SPDX-License-Identifier: GPL-2.0
/* The words for the station's settings. */
#include "daemon/http/fields.h"

#include <stdio.h>

#define SAFETY "Outputs and watchdog"
#define IMAGES "Process images"
#define MODBUS "Modbus"
#define ENIP "EtherNet/IP"
#define NETWORK "Network"

/* In the order of the form. */
static const struct words {
	enum setting setting;
	struct field field;
} table[] = {
	{ SETTING_WATCHDOG_MS,
	  { .label = "Watchdog time",
	    SAFETY,
	    .unit = "ms",
	    .help = "Outputs go to their safe state when the Modbus master is silent this "
		    "long. 0 turns the watchdog off." } },
	{ SETTING_AUTO_RECOVERY,
	  { .label = "Recover by itself",
	    SAFETY,
	    FIELD_BOOLEAN,
	    .help = "The master's next request ends a trip of the watchdog." } },
	{ SETTING_MASTER_FAULT_ACTION,
	  { .label = "Safe state when the master disconnects",
	    SAFETY,
	    FIELD_BOOLEAN,
	    .help = "Leave it off for a master that connects anew for each request." } },
	{ SETTING_HOT_SWAP,
	  { .label = "Hot swap",
	    SAFETY,
	    FIELD_BOOLEAN,
	    .help = "The other modules run on while one is pulled." } },
	{ SETTING_OUTPUT_RIGHTS,
	  { .label = "May drive the outputs",
	    SAFETY,
	    FIELD_FLAGS,
	    { { 1, "Modbus" }, { 2, "EtherNet/IP" }, { 4, "CC-Link" } } } },
	{ SETTING_INPUT_MODE,
	  { .label = "Input image",
	    IMAGES,
	    FIELD_CHOICE,
	    { { 0, "Status word, uncompressed" },
	      { 1, "Status word, compressed" },
	      { 2, "Uncompressed" },
	      { 3, "Compressed" } },
	    .help = "A change moves the addresses of the inputs." } },
	{ SETTING_OUTPUT_MODE,
	  { .label = "Output image",
	    IMAGES,
	    FIELD_CHOICE,
	    { { 0, "Uncompressed" }, { 1, "Compressed" } },
	    .help = "A change moves the addresses of the outputs." } },
	{ SETTING_IDLE_TIMEOUT_MS,
	  { .label = "Close idle connections after",
	    MODBUS,
	    .unit = "ms",
	    .help = "0 keeps them open." } },
	{ SETTING_INACTIVITY_TIMEOUT_S,
	  { .label = "Close idle sessions after",
	    ENIP,
	    .unit = "s",
	    .help = "0 keeps them open." } },
	{ SETTING_INPUT_RUN_IDLE, { .label = "Run/idle header on inputs", ENIP, FIELD_BOOLEAN } },
	{ SETTING_OUTPUT_RUN_IDLE, { .label = "Run/idle header on outputs", ENIP, FIELD_BOOLEAN } },
	{ SETTING_OUTPUT_RESET_AT_STOP,
	  { .label = "Safe state while the PLC is stopped", ENIP, FIELD_BOOLEAN } },
	{ SETTING_IP_ADDRESS,
	  { .label = "IP address",
	    NETWORK,
	    FIELD_IPV4,
	    .help = "The station moves to it at once, with the mask and gateway." } },
	{ SETTING_IP_MASK, { .label = "Subnet mask", NETWORK, FIELD_IPV4 } },
	{ SETTING_IP_GATEWAY,
	  { .label = "Gateway", NETWORK, FIELD_IPV4, .help = "0.0.0.0 for none." } },
	{ SETTING_IP_DYNAMIC,
	  { .label = "Ask a server for the address",
	    NETWORK,
	    FIELD_BOOLEAN,
	    .help = "As pole 9 of the DIP switch does." } },
	{ SETTING_IP_METHOD,
	  { .label = "Ask by", NETWORK, FIELD_CHOICE, { { 0, "BOOTP" }, { 1, "DHCP" } } } },
	{ SETTING_QUICK_CONNECT,
	  { .label = "Quick Connect",
	    NETWORK,
	    FIELD_BOOLEAN,
	    .help = "100 Mbit/s and full duplex, without negotiation." } },
};

#define ROWS (sizeof(table) / sizeof(table[0]))

static const struct words *words_for(enum setting setting)
{
	for (const struct words *row = table; row < table + ROWS; row++) {
		if (row->setting == setting)
			return row;
	}
	return NULL;
}

bool setting_field(enum setting setting, struct field *field)
{
	const struct words *words = words_for(setting);

	if (!words)
		return false;
	*field = words->field;
	snprintf(field->key, sizeof(field->key), "%s", setting_specs[setting].name);
	field->max = setting_specs[setting].max;
	return true;
}

const char *setting_unavailable(const struct station_config *config, enum setting setting)
{
	uint64_t bit = SETTING_BIT(setting);
	uint64_t modes = SETTING_BIT(SETTING_INPUT_MODE) | SETTING_BIT(SETTING_OUTPUT_MODE);
	uint64_t headers =
		SETTING_BIT(SETTING_INPUT_RUN_IDLE) | SETTING_BIT(SETTING_OUTPUT_RUN_IDLE);
	uint64_t enip = headers | SETTING_BIT(SETTING_INACTIVITY_TIMEOUT_S) |
			SETTING_BIT(SETTING_OUTPUT_RESET_AT_STOP);

	if (bit & (SETTINGS_OF_NETWORK | SETTING_BIT(SETTING_QUICK_CONNECT)) &&
	    !config->network.interface[0])
		return "The host sets up the network, as the configuration names no [network] "
		       "interface.";
	if (bit & modes && !config->profile->image_modes)
		return "This profile has no image modes.";
	if (bit & enip && !config->profile->cip_model)
		return "This profile has no EtherNet/IP.";
	if (bit & headers && !station_has_extensions(config))
		return "It is fixed in this profile.";
	return NULL;
}

/* Where none was chosen, the address in use is a better start for a change than none. */
static uint32_t shown_value(const struct station_report *report, enum setting setting)
{
	const struct network_status *network = &report->network;
	const uint32_t in_use[SETTING_COUNT] = {
		[SETTING_IP_ADDRESS] = network->address,
		[SETTING_IP_MASK] = network->mask,
		[SETTING_IP_GATEWAY] = network->gateway,
	};

	if (setting_specs[setting].dotted && !(report->settings.given & SETTING_BIT(setting)))
		return in_use[setting];
	return report->settings.values[setting];
}

static json_t *setting_json(const struct station_config *config,
			    const struct station_report *report, enum setting setting)
{
	struct field field;
	json_t *json;

	if (!setting_field(setting, &field))
		return NULL;
	json = field_json(&field, shown_value(report, setting));
	json_object_update_new(json,
			       json_pack("{sb sb ss*}", "stored",
					 !!(report->stored.station.given & SETTING_BIT(setting)),
					 "at_restart", setting_specs[setting].at_restart,
					 "unavailable", setting_unavailable(config, setting)));
	return json;
}

json_t *settings_json(const struct station_config *config, const struct station_report *report)
{
	json_t *fields = json_array();

	for (const struct words *row = table; row < table + ROWS; row++)
		json_array_append_new(fields, setting_json(config, report, row->setting));
	return json_pack("{so}", "fields", fields);
}
