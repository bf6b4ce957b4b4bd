// SPDX-License-Identifier: GPL-2.0
/* The configuration commands, section 5. Each begins with its index and a slot. */
#include "daemon/modbus/rio9830.h"
#include "daemon/station/calendar.h"

#include <string.h>
#include <sys/param.h>

#define MAX_COMMAND_WORDS 123 /* all that one request can write */
#define HEAD_WORDS 2
#define MAX_ITEMS 3

/* What follows the head. */
struct call {
	struct map_access *access;
	unsigned int slot; /* as the rail counts */
	const uint8_t *values;
	unsigned int words;
};

struct command {
	uint16_t index;
	unsigned int kinds; /* of the R-series; 0 for any module, or for none */
	enum pdu_exception (*run)(const struct call *call, const struct command *command);
	/* The settings that it carries, in order. Of two registers, the low one is first. */
	struct item {
		enum rseries_setting setting;
		unsigned int bytes;
	} items[MAX_ITEMS + 1];
};

static unsigned int item_bytes(const struct command *command)
{
	unsigned int bytes = 0;

	for (const struct item *item = command->items; item->setting; item++)
		bytes += item->bytes;
	return bytes;
}

/* Takes the item at byte *@at, where they count as on the wire. */
static uint32_t take(const struct call *call, const struct item *item, unsigned int *at)
{
	unsigned int first = *at;

	*at += item->bytes;
	if (item->bytes == 1)
		return call->values[first ^ 1];
	return (uint32_t)map_take(call->values + first, item->bytes / 2);
}

/* The parameters that a command changes. The others have defaults, so that all can be checked. */
struct edit {
	const struct rseries_type *type;
	struct station_request request;
};

static void begin_edit(struct edit *edit, const struct call *call)
{
	edit->type = rio9830_rseries_in(call->access, call->slot);
	edit->request = (struct station_request){
		.kind = STATION_WRITE_PARAMETERS,
		.slot = call->slot,
		.size = rseries_parameter_size(edit->type),
	};
	rseries_defaults(edit->type, edit->request.data);
	memset(edit->request.kept, 0xff, sizeof(edit->request.kept));
}

static bool change(struct edit *edit, const struct rseries_field *field, unsigned int channel,
		   uint32_t raw)
{
	int32_t value = field->min < 0 ? (int16_t)raw : (int32_t)raw;

	rseries_put(field, edit->request.data, channel, value);
	rseries_put(field, edit->request.kept, channel, 0);
	return rseries_takes(edit->type, field, value);
}

static enum pdu_exception submit(const struct call *call, const struct edit *edit, bool valid)
{
	if (!valid || !rseries_parameters_are_valid(edit->type, edit->request.data))
		return PDU_ILLEGAL_VALUE;
	return map_submit(call->access, &edit->request);
}

/* Each item is of the whole module, or has a few bits for each channel. */
static enum pdu_exception set_module(const struct call *call, const struct command *command)
{
	unsigned int at = 0;
	bool valid = true;
	struct edit edit;

	if (2 * call->words != item_bytes(command))
		return PDU_ILLEGAL_VALUE;
	begin_edit(&edit, call);
	for (const struct item *item = command->items; item->setting; item++) {
		const struct rseries_field *field = rseries_field(edit.type, item->setting);
		uint32_t raw = take(call, item, &at);

		if (!field->per_channel) {
			valid &= change(&edit, field, 0, raw);
			continue;
		}
		for (unsigned int channel = 0; channel < edit.type->channels; channel++)
			valid &= change(&edit, field, channel,
					raw >> channel * field->bits & ((1U << field->bits) - 1));
	}
	return submit(call, &edit, valid);
}

/* The first channel and their number, then the items of each. */
static enum pdu_exception set_channels(const struct call *call, const struct command *command)
{
	unsigned int first, count, at = 4;
	bool valid = true;
	struct edit edit;

	if (call->words < 2)
		return PDU_ILLEGAL_VALUE;
	first = rio9830_word(call->values, 0);
	count = rio9830_word(call->values, 1);
	begin_edit(&edit, call);
	if (!count || first + count > edit.type->channels ||
	    call->words != howmany(at + count * item_bytes(command), 2))
		return PDU_ILLEGAL_VALUE;
	for (unsigned int channel = first; channel < first + count; channel++) {
		for (const struct item *item = command->items; item->setting; item++)
			valid &= change(&edit, rseries_field(edit.type, item->setting), channel,
					take(call, item, &at));
	}
	return submit(call, &edit, valid);
}

static bool is_paired(const struct call *call)
{
	return map_status(call->access)->rail->slots[call->slot].flags & IORAIL_SLOT_PAIRED;
}

static bool is_disabled(const struct call *call, unsigned int slot)
{
	uint8_t parameters[IORAIL_SERVICE_BYTES];

	return station_read_channel_settings(call->access->station, slot, parameters) &&
	       !rseries_get(rio9830_rseries_in(call->access, slot), parameters, RSERIES_PORT, 0);
}

static enum pdu_exception make_active(const struct call *call)
{
	const struct station_request request = { .kind = STATION_SWITCH_OVER, .slot = call->slot };

	if (call->words != 1 || !is_paired(call) || is_disabled(call, call->slot))
		return PDU_ILLEGAL_VALUE;
	return map_submit(call->access, &request);
}

#define PORT_MASTER 5

/* A pair has one set of settings, so disabling one member's port would stop both. */
static enum pdu_exception set_port(const struct call *call, const struct command *command)
{
	unsigned int value = rio9830_word(call->values, 0);

	if (value == PORT_MASTER)
		return make_active(call);
	if ((!value && is_paired(call)) || !rio9830_rseries_in(call->access, call->slot))
		return PDU_ILLEGAL_VALUE;
	return set_module(call, command);
}

#define SINGLE 1
#define REDUNDANT 2

static enum pdu_exception set_pairing(const struct call *call, const struct command *command)
{
	unsigned int value = rio9830_word(call->values, 0);
	const struct station_request request = {
		.kind = STATION_SET_PAIRED,
		.slot = call->slot,
		.slots = IORAIL_SLOT_BIT(call->slot),
		.paired = value == REDUNDANT ? IORAIL_SLOT_BIT(call->slot) : 0,
	};

	(void)command;
	if (call->words != 1 || (value != SINGLE && value != REDUNDANT))
		return PDU_ILLEGAL_VALUE;
	if (request.paired &&
	    (is_disabled(call, call->slot) || is_disabled(call, IORAIL_PARTNER(call->slot))))
		return PDU_ILLEGAL_VALUE;
	return map_submit(call->access, &request);
}

/* Both members of a pair count, and a switch-over must not bring an old count back. */
static enum pdu_exception clear_counters(const struct call *call, const struct command *command)
{
	const struct station_request request = {
		.kind = STATION_MODULE_COMMAND,
		.slot = call->slot,
		.whole_pair = true,
		.offset = RSERIES_CLEAR_COUNTERS,
		.size = 2,
		.data = { call->values[0], call->values[1] },
	};

	(void)command;
	return call->words == 1 ? map_submit(call->access, &request) : PDU_ILLEGAL_VALUE;
}

static const struct command io_commands[] = {
	{ 0x00, 0, set_port, { { RSERIES_PORT, 2 } } },
	{ 0x01, RSERIES_ANY, set_module, { { RSERIES_STATE, 2 } } },
	{ 0x10, .run = set_pairing },
	{ 0x11, RSERIES_ANY, set_module, { { RSERIES_CABLE_DETECTION, 2 } } },
	{ 0x20,
	  RSERIES_DO,
	  set_module,
	  { { RSERIES_POWER_ON_VALUE, 4 }, { RSERIES_SAFETY_VALUE, 4 } } },
	{ 0x21,
	  RSERIES_DO,
	  set_module,
	  { { RSERIES_POWER_ON_MODE, 1 }, { RSERIES_SAFETY_MODE, 1 } } },
	{ 0x30, RSERIES_AO, set_channels, { { RSERIES_POWER_ON_VALUE, 2 } } },
	{ 0x31, RSERIES_AO, set_channels, { { RSERIES_SAFETY_VALUE, 2 } } },
	{ 0x32,
	  RSERIES_AO,
	  set_channels,
	  { { RSERIES_POWER_ON_MODE, 1 }, { RSERIES_SAFETY_MODE, 1 } } },
	{ 0x40, RSERIES_ANALOG | RSERIES_COUNTER, set_channels, { { RSERIES_TYPE_CODE, 1 } } },
	{ 0x41,
	  RSERIES_THERMAL,
	  set_channels,
	  { { RSERIES_SCALE_LOW, 2 }, { RSERIES_SCALE_HIGH, 2 } } },
	{ 0x42,
	  RSERIES_ANALOG,
	  set_channels,
	  { { RSERIES_LOW_LIMIT, 2 }, { RSERIES_HIGH_LIMIT, 2 } } },
	{ 0x43, RSERIES_ANALOG, set_module, { { RSERIES_ALARMS, 2 } } },
	{ 0x50,
	  RSERIES_TC,
	  set_module,
	  { { RSERIES_COMPENSATION, 2 }, { RSERIES_JUNCTION_OFFSET, 2 } } },
	{ 0x51,
	  RSERIES_THERMAL,
	  set_module,
	  { { RSERIES_WIRE_DETECTION, 2 }, { RSERIES_WIRE_SWITCH, 2 } } },
	{ 0x60, RSERIES_COUNTER, .run = clear_counters },
	{ 0x61, RSERIES_COUNTER, set_module, { { RSERIES_FILTER_US, 4 } } },
	{ 0x62,
	  RSERIES_COUNTER,
	  set_module,
	  { { RSERIES_FILTER, 2 }, { RSERIES_SHORT_GATE, 2 }, { RSERIES_EDGE, 2 } } },
	{ 0x63,
	  RSERIES_COUNTER,
	  set_module,
	  { { RSERIES_IMPEDANCE, 2 }, { RSERIES_WIDE_COUNT, 2 } } },
	{ 0x70, RSERIES_PWM, set_channels, { { RSERIES_STEP_MS, 1 } } },
	{ 0x71, RSERIES_PWM, set_channels, { { RSERIES_OFFSET_MS, 1 } } },
	{ 0x72,
	  RSERIES_PWM,
	  set_channels,
	  { { RSERIES_PERIOD_STEPS, 2 }, { RSERIES_DUTY_STEPS, 2 } } },
	{ 0x73, RSERIES_PWM, set_channels, { { RSERIES_SAFETY_MODE, 2 } } },
	{ 0 },
};

#define TIME_WORDS 6
#define FIRST_YEAR 1970
#define LAST_YEAR 2099

static enum pdu_exception set_time(const struct call *call, const struct command *command)
{
	struct map_access *access = call->access;
	int fields[TIME_WORDS];
	struct tm utc;
	time_t wanted;

	(void)command;
	if (call->words != TIME_WORDS)
		return PDU_ILLEGAL_VALUE;
	for (unsigned int i = 0; i < TIME_WORDS; i++)
		fields[i] = (int)rio9830_word(call->values, i);
	utc = (struct tm){ fields[5], fields[4],     fields[3],
			   fields[2], fields[1] - 1, .tm_year = fields[0] - 1900 };
	wanted = timegm(&utc);
	/* That has carried over whatever was out of range, such as 30 February. */
	if (fields[0] < FIRST_YEAR || fields[0] > LAST_YEAR || utc.tm_mon != fields[1] - 1 ||
	    utc.tm_mday != fields[2] || utc.tm_hour != fields[3] || utc.tm_min != fields[4] ||
	    utc.tm_sec != fields[5] || utc.tm_year != fields[0] - 1900)
		return PDU_ILLEGAL_VALUE;
	return map_exception(station_set_time(access->station, &access->exchange->writer, wanted,
					      access->server->resume, access->exchange));
}

#define MIN_RELEASE_S 5
#define MAX_RELEASE_S 3600

static enum pdu_exception set_release_time(const struct call *call, const struct command *command)
{
	unsigned int seconds = rio9830_word(call->values, 0);

	(void)command;
	if (call->words != 1 || seconds < MIN_RELEASE_S || seconds > MAX_RELEASE_S)
		return PDU_ILLEGAL_VALUE;
	return map_store(call->access, SETTING_IDLE_TIMEOUT_MS, seconds * 1000);
}

static const struct command system_commands[] = {
	{ 0x00, .run = set_time },
	{ 0x10, .run = set_release_time },
	{ 0 },
};

/* Fills in @call. NULL unless @commands has one of that index, and something follows the head. */
static const struct command *find(const struct command *commands, struct map_access *access,
				  const uint8_t *values, struct call *call)
{
	unsigned int words = access->bits.count / 16;

	if (words <= HEAD_WORDS)
		return NULL;
	*call = (struct call){ access, rio9830_word(values, 1) + 1, values + 2 * HEAD_WORDS,
			       words - HEAD_WORDS };
	while (commands->run && commands->index != rio9830_word(values, 0))
		commands++;
	return commands->run ? commands : NULL;
}

static enum pdu_exception run_system_command(struct map_access *access, const uint8_t *values)
{
	struct call call;
	const struct command *command = find(system_commands, access, values, &call);

	return command ? command->run(&call, command) : PDU_ILLEGAL_VALUE;
}

static enum pdu_exception run_io_command(struct map_access *access, const uint8_t *values)
{
	struct call call;
	const struct command *command = find(io_commands, access, values, &call);
	const struct rseries_type *type;

	if (!command || call.slot > RIO9830_SLOTS)
		return PDU_ILLEGAL_VALUE;
	if (map_status(access)->condition != CONDITION_RUNNING)
		return PDU_DEVICE_FAILURE;
	type = rio9830_rseries_in(access, call.slot);
	if (!station_module(access->station, call.slot) ||
	    (command->kinds && !(type && type->kind & command->kinds)))
		return PDU_ILLEGAL_VALUE;
	return command->run(&call, command);
}

static unsigned int any_length(struct map_access *access)
{
	(void)access;
	return MAX_COMMAND_WORDS;
}

#define COMMANDS(function) .tables = PDU_HOLDING_REGISTERS, .size = any_length, .write = (function)

static const struct map_row rows[] = {
	{ 0x8000, RIO9830, 0, "an [I/O command](#io-commands)", COMMANDS(run_io_command) },
	{ 0x9000, RIO9830, 0, "a [system command](#system-commands)",
	  COMMANDS(run_system_command) },
	{ 0 },
};

const struct map_block rio9830_commands = { "Commands", .rows = rows };
