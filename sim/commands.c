// SPDX-License-Identifier: GPL-2.0
#include "sim/commands.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>

#include "common/catalogue.h"
#include "common/hex.h"
#include "common/log.h"
#include "common/nearest.h"
#include "common/parse.h"
#include "driver/engine/engine.h"
#include "sim/terminals.h"
#include "sim/words.h"

/* What a command works with. */
struct call {
	struct rack *rack;
	unsigned int slot;
	struct module *module;
	const char *argument;
	struct moment now;
	struct evbuffer *answer;
};

enum target {
	THE_RAIL,
	ANY_SLOT,
	A_MODULE,
	TERMINALS, /* with a module on them: in a pair, that of either slot */
};

struct command {
	const char *name;
	bool (*run)(const struct call *call);
	enum target target;
	const char *argument; /* as the usage names it, or NULL */
	bool changes;
	unsigned int cycles;
	const char *help;
};

bool command_error(struct evbuffer *answer, const char *format, ...)
{
	char escaped[LOG_ESCAPED_BYTES(LOG_MESSAGE_BYTES)];
	char message[LOG_MESSAGE_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	evbuffer_add_printf(answer, "error: %s", log_escape(escaped, sizeof(escaped), message));
	return false;
}

static bool expected(const struct call *call, const char *what)
{
	return command_error(call->answer, "expected %s, not '%s'", what, call->argument);
}

static bool lacks(const struct call *call, const char *what)
{
	return command_error(call->answer, "the module in slot %u has no %s", call->slot, what);
}

static bool answer_hex(const struct call *call, const uint8_t *data, size_t size)
{
	char text[HEX_TEXT_BYTES(IORAIL_SERVICE_BYTES)];

	evbuffer_add_printf(call->answer, "%s", hex_format(text, data, size));
	return true;
}

static bool set(const struct call *call)
{
	unsigned int size = call->module->identity.input.size;
	uint8_t inputs[IORAIL_SLOT_BYTES];

	if (!size)
		return lacks(call, "inputs");
	if (hex_parse(call->argument, inputs, sizeof(inputs)) != (int)size)
		return command_error(call->answer, "expected %u hex digits for slot %u, not '%s'",
				     2 * size, call->slot, call->argument);
	memcpy(call->module->inputs, inputs, size);
	call->module->forced = true;
	terminals_share_inputs(call->rack, call->slot);
	return true;
}

static bool release(const struct call *call)
{
	call->module->forced = false;
	terminals_share_inputs(call->rack, call->slot);
	return true;
}

static bool get(const struct call *call)
{
	unsigned int size = call->module->identity.output.size;

	return size ? answer_hex(call, call->rack->terminals[call->slot].values, size) :
		      lacks(call, "outputs");
}

static bool driver(const struct call *call)
{
	unsigned int slot = terminals_driver(call->rack, call->slot);

	if (call->rack->occupied & IORAIL_SLOT_BIT(slot))
		evbuffer_add_printf(call->answer, "%u", slot);
	else
		evbuffer_add_printf(call->answer, "none");
	return true;
}

static bool parameters(const struct call *call)
{
	unsigned int size = call->module->identity.parameter_size;

	return size ? answer_hex(call, call->module->parameters, size) : lacks(call, "parameters");
}

static bool history(const struct call *call)
{
	struct history *history = &call->rack->histories[call->slot];
	const char *separator = history->overflowed ? " " : "";
	const struct change *change;

	if (history->overflowed || !history->count)
		evbuffer_add_printf(call->answer, "%s", history->overflowed ? "overflow" : "none");
	history->overflowed = false;
	for (; (change = history_take(history)); separator = " ") {
		evbuffer_add_printf(call->answer, "%s%" PRIu64 ":%" PRIu64 ":", separator,
				    change->when.cycle, change->when.time_ns);
		answer_hex(call, change->terminals, change->size);
	}
	return true;
}

static bool plug(const struct call *call)
{
	char names[LOG_MESSAGE_BYTES];
	struct iorail_module type;

	if (!catalogue_find(call->argument, &type))
		return expected(call, catalogue_expected(names, sizeof(names), call->argument));
	if (call->rack->occupied & IORAIL_SLOT_BIT(call->slot))
		return command_error(call->answer, "slot %u is taken; unplug it first", call->slot);
	rack_plug(call->rack, call->slot, &type);
	return true;
}

static bool unplug(const struct call *call)
{
	rack_unplug(call->rack, call->slot);
	return true;
}

static bool replug(const struct call *call)
{
	if (call->rack->occupied & IORAIL_SLOT_BIT(call->slot))
		return command_error(call->answer, "slot %u is taken; unplug it first", call->slot);
	if (!call->rack->pulled[call->slot].identity.serial)
		return command_error(call->answer, "nothing was pulled from slot %u", call->slot);
	rack_replug(call->rack, call->slot);
	return true;
}

static bool firmware(const struct call *call)
{
	const struct module *module = call->module;

	if (module->flash.erased)
		evbuffer_add_printf(call->answer, "erased %" PRIu32, module->boot.written);
	else if (module->flash.image.size)
		evbuffer_add_printf(call->answer, "%" PRIu32 " %08" PRIx32,
				    module->flash.image.size, module->flash.image.crc);
	else
		evbuffer_add_printf(call->answer, "factory");
	return true;
}

static bool flash(const struct call *call)
{
	static const char *const names[] = {
		[FLASH_SOUND] = "sound", [FLASH_STALLED] = "stalled", [FLASH_WORN] = "worn"
	};

	for (enum flash_condition condition = FLASH_SOUND; condition <= FLASH_WORN; condition++) {
		if (strcasecmp(call->argument, names[condition]) == 0) {
			call->module->flash.condition = condition;
			return true;
		}
	}
	return expected(call, "sound, stalled or worn");
}

static bool silence(const struct call *call)
{
	rack_set_silent(call->rack, call->slot, true);
	return true;
}

static bool answer_again(const struct call *call)
{
	rack_set_silent(call->rack, call->slot, false);
	return true;
}

static bool diagnostics(const struct call *call)
{
	return parse_number(call->argument, 0, UINT32_MAX, &call->module->diagnostics) ||
	       expected(call, "a number from 0 to 0xffffffff");
}

static bool cable(const struct call *call)
{
	bool broken = strcasecmp(call->argument, "broken") == 0;

	if (!broken && strcasecmp(call->argument, "mended") != 0)
		return expected(call, "broken or mended");
	rack_set_cable(call->rack, call->slot, broken);
	return true;
}

#define MAX_PULSES 1000000000
#define USUAL_PULSE_US 100000 /* longer than any filter */

/* Copies the argument to @line, and returns what follows its first word, a channel; or NULL. */
static char *take_channel(const struct call *call, char line[COMMAND_MAX_LINE + 1],
			  uint32_t *channel)
{
	const struct rseries_type *type = call->module->model.type;
	unsigned int last = (type && type->quantity ? type->channels : RSERIES_MAX_CHANNELS) - 1;

	snprintf(line, COMMAND_MAX_LINE + 1, "%s", call->argument);
	if (parse_number(take_word(&line), 0, last, channel))
		return line;
	command_error(call->answer, "expected a channel from 0 to %u first, not '%s'", last,
		      call->argument);
	return NULL;
}

/* The other module on the same terminals; an empty one if there is none. */
static struct module *partner(const struct call *call)
{
	return &call->rack->modules[terminals_partner(call->rack, call->slot)];
}

static void follow_counters(const struct call *call)
{
	counters_follow(call->module, call->now.time_ns);
	counters_follow(partner(call), call->now.time_ns);
}

static bool apply(const struct call *call, unsigned int channel, const char *text)
{
	char wanted[TERMINAL_EXPECTED_BYTES];

	follow_counters(call);
	if (!wiring_apply(terminals_wiring(call->rack, call->slot), call->module->model.type,
			  channel, text, wanted))
		return command_error(call->answer, "cannot apply '%s': expected %s", text, wanted);
	follow_counters(call);
	return true;
}

static bool terminal(const struct call *call)
{
	char line[COMMAND_MAX_LINE + 1];
	uint32_t channel;
	const char *text = take_channel(call, line, &channel);

	return text && apply(call, channel, text);
}

static bool junction(const struct call *call)
{
	return apply(call, TERMINAL_JUNCTION, call->argument);
}

static bool is_of_kind(const struct call *call, unsigned int kinds)
{
	return call->module->model.type && call->module->model.type->kind & kinds;
}

static bool pulses(const struct call *call)
{
	uint32_t channel, width_us = USUAL_PULSE_US;
	char line[COMMAND_MAX_LINE + 1], *rest;
	int64_t count;

	if (!is_of_kind(call, RSERIES_COUNTER))
		return lacks(call, "modelled counters");
	rest = take_channel(call, line, &channel);
	if (!rest)
		return false;
	if (!parse_signed(take_word(&rest), -MAX_PULSES, MAX_PULSES, &count) ||
	    (*rest && !parse_number(rest, 1, UINT32_MAX, &width_us)))
		return expected(call,
				"a channel, up to 1000000000 pulses, and perhaps their width");
	counter_take_pulses(call->module, channel, count, width_us);
	if (partner(call)->model.type == call->module->model.type)
		counter_take_pulses(partner(call), channel, count, width_us);
	return true;
}

static bool measure(const struct call *call)
{
	char reading[MODEL_READING_BYTES];
	uint32_t channel;

	if (!is_of_kind(call, RSERIES_AO | RSERIES_PWM))
		return lacks(call, "modelled analog or PWM outputs");
	if (!parse_number(call->argument, 0, call->module->model.type->channels - 1, &channel))
		return expected(call, "one of its channels, counted from 0");
	model_measure(call->module, channel, reading);
	evbuffer_add_printf(call->answer, "%s", reading);
	return true;
}

static bool set_link(const struct call *call)
{
	bool down = strcasecmp(call->argument, "down") == 0;

	if (!down && strcasecmp(call->argument, "up") != 0)
		return expected(call, "up or down");
	rack_set_link_down(call->rack, down);
	return true;
}

static bool lacks_panel(const struct call *call)
{
	return command_error(call->answer,
			     "with --serial the front panel is the rail's, not the rack's");
}

static bool power(const struct call *call)
{
	if (call->rack->has_firmware)
		return lacks_panel(call);
	return parse_boolean(call->argument, &call->rack->field_power) ||
	       expected(call, "on or off");
}

static bool supply(const struct call *call)
{
	int which = tolower((unsigned char)call->argument[0]) - 'a';
	size_t blanks = strspn(call->argument + 1, BLANKS);

	if (call->rack->has_firmware)
		return lacks_panel(call);
	return (which >= 0 && which < RACKFILE_SUPPLIES && blanks &&
		parse_boolean(call->argument + 1 + blanks, &call->rack->supplies[which])) ||
	       expected(call, "a or b, then on or off");
}

static bool switches(const struct call *call)
{
	if (call->rack->has_firmware)
		return lacks_panel(call);
	return parse_number(call->argument, 0, RACKFILE_MAX_SWITCHES, &call->rack->switches) ||
	       expected(call, "a number from 0 to 0x3ff");
}

#define CHANGE(n) .changes = true, .cycles = (n)
#define QUERY(n) .changes = false, .cycles = (n)

/* A fault takes its misses to be noticed, and one more cycle to send the safe state. */
#define FAULT_CYCLES (IORAIL_MISS_LIMIT + 1)

static const struct command commands[] = {
	{ "set", set, TERMINALS, "HEX", CHANGE(1),
	  "set the inputs, overriding wires and waveforms" },
	{ "release", release, TERMINALS, NULL, CHANGE(1), "give the inputs back to them" },
	{ "get", get, TERMINALS, NULL, QUERY(1), "show the output terminals" },
	{ "driver", driver, ANY_SLOT, NULL, QUERY(1), "show which slot's module drives them" },
	{ "history", history, ANY_SLOT, NULL, QUERY(1),
	  "take the terminals' changes, as CYCLE:NS:HEX" },
	{ "parameters", parameters, A_MODULE, NULL, QUERY(0), "show the module's parameters" },
	{ "plug", plug, ANY_SLOT, "MODULE", CHANGE(2), "put a new module in" },
	{ "unplug", unplug, A_MODULE, NULL, CHANGE(FAULT_CYCLES), "pull the module" },
	{ "replug", replug, ANY_SLOT, NULL, CHANGE(2), "put the pulled module back" },
	{ "firmware", firmware, A_MODULE, NULL, QUERY(0), "show what its flash holds" },
	{ "flash", flash, A_MODULE, "CONDITION", CHANGE(1), "make that sound, stalled or worn" },
	{ "silence", silence, A_MODULE, NULL, CHANGE(FAULT_CYCLES), "make it stop answering" },
	{ "answer", answer_again, A_MODULE, NULL, CHANGE(2), "make it answer again" },
	{ "diagnostics", diagnostics, A_MODULE, "BITS", CHANGE(1),
	  "set what it reports of itself" },
	{ "cable", cable, A_MODULE, "broken|mended", CHANGE(2),
	  "cut it off from all its terminals, or not" },
	{ "terminal", terminal, TERMINALS, "CH WHAT", CHANGE(1),
	  "apply to a channel: '12 mA', '80 C', broken, hart, ..." },
	{ "junction", junction, TERMINALS, "WHAT", CHANGE(1), "likewise to the cold junction" },
	{ "pulses", pulses, TERMINALS, "CH N [US]", CHANGE(1), "give a counter N pulses, so wide" },
	{ "measure", measure, TERMINALS, "CH", QUERY(1), "show an analog or PWM output's signal" },
	{ "link", set_link, THE_RAIL, "up|down", CHANGE(FAULT_CYCLES),
	  "mend or cut the backplane" },
	{ "power", power, THE_RAIL, "on|off", CHANGE(1), "set the field power sense" },
	{ "supply", supply, THE_RAIL, "a|b on|off", CHANGE(1), "set a system supply" },
	{ "switches", switches, THE_RAIL, "BITS", CHANGE(1), "set the DIP switch" },
	{ 0 },
};

#define USAGE_BYTES 32

static const char *usage(char text[USAGE_BYTES], const struct command *command)
{
	snprintf(text, USAGE_BYTES, "%s%s%s%s", command->name,
		 command->target == THE_RAIL ? "" : " SLOT", command->argument ? " " : "",
		 command->argument ? command->argument : "");
	return text;
}

void commands_describe(FILE *stream)
{
	char text[USAGE_BYTES];

	for (const struct command *command = commands; command->name; command++)
		fprintf(stream, "  %-26s%s\n", usage(text, command), command->help);
}

bool command_parse(char *line, struct invocation *invocation, struct evbuffer *answer)
{
	struct nearest nearest = { .typed = take_word(&line) };
	const struct command *command = commands;
	char text[USAGE_BYTES];
	size_t length;

	if (!*nearest.typed)
		return command_error(answer, "expected a command, not an empty line");
	for (; command->name && strcasecmp(command->name, nearest.typed) != 0; command++)
		nearest_offer(&nearest, command->name);
	if (!command->name)
		return command_error(answer, "unknown command '%s'; the nearest known one is '%s'",
				     nearest.typed, nearest.word);

	*invocation = (struct invocation){ command, .changes = command->changes,
					   .cycles = command->cycles };
	if (command->target != THE_RAIL &&
	    !parse_number(take_word(&line), 1, IORAIL_MAX_SLOT, &invocation->slot))
		return command_error(answer, "expected '%s', with a slot from 1 to %d",
				     usage(text, command), IORAIL_MAX_SLOT);
	for (length = strlen(line); length && strchr(BLANKS, line[length - 1]);)
		line[--length] = '\0';
	if (!length != !command->argument)
		return command_error(answer, "expected '%s'", usage(text, command));
	snprintf(invocation->argument, sizeof(invocation->argument), "%s", line);
	return true;
}

bool command_run(const struct invocation *invocation, struct rack *rack, struct moment now,
		 struct evbuffer *answer)
{
	enum target target = invocation->command->target;
	unsigned int slot =
		target == TERMINALS ? terminals_module(rack, invocation->slot) : invocation->slot;
	const struct call call = { rack, slot,	&rack->modules[slot], invocation->argument,
				   now,	 answer };

	if ((target == A_MODULE || target == TERMINALS) &&
	    !(rack->occupied & IORAIL_SLOT_BIT(slot)))
		return command_error(answer, "slot %u is empty", invocation->slot);
	if (!invocation->command->run(&call))
		return false;
	terminals_settle(rack, now);
	return true;
}
