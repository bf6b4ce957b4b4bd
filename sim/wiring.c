// SPDX-License-Identifier: GPL-2.0
#include "sim/wiring.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/inifile.h"
#include "sim/words.h"

#define MAX_MAGNITUDE 1e6

static const struct unit {
	const char *name;
	enum quantity quantity;
	double factor;
} units[] = {
	{ "mA", QUANTITY_CURRENT, 1 },
	{ "V", QUANTITY_VOLTAGE, 1 },
	{ "mV", QUANTITY_VOLTAGE, 0.001 },
	{ "C", QUANTITY_TEMPERATURE, 1 },
	{ "°C", QUANTITY_TEMPERATURE, 1 },
	{ "Hz", QUANTITY_FREQUENCY, 1 },
	{ 0 },
};

static bool apply_either(const char *word, const char *yes, const char *no, bool *flag)
{
	if (strcasecmp(word, yes) != 0 && strcasecmp(word, no) != 0)
		return false;
	*flag = strcasecmp(word, yes) == 0;
	return true;
}

static bool apply_word(struct terminal *terminal, const struct rseries_type *type, const char *word)
{
	return apply_either(word, "broken", "mended", &terminal->broken) ||
	       (type->hart && apply_either(word, "hart", "silent", &terminal->hart)) ||
	       (type->kind == RSERIES_COUNTER &&
		apply_either(word, "high", "low", &terminal->high));
}

static bool apply_value(struct terminal *terminal, const struct rseries_type *type, double value,
			const char *unit_name)
{
	if (!isfinite(value) || fabs(value) > MAX_MAGNITUDE || type->kind == RSERIES_AO)
		return false;
	if (type->kind == RSERIES_COUNTER && strcasecmp(unit_name, "ohm") == 0 && value >= 0) {
		terminal->source_ohms = value;
		return true;
	}
	for (const struct unit *unit = units; unit->name; unit++) {
		if (unit->quantity == type->quantity && strcasecmp(unit_name, unit->name) == 0) {
			terminal->quantity = unit->quantity;
			terminal->value = value * unit->factor;
			return true;
		}
	}
	return false;
}

static bool apply_item(struct terminal *terminal, const struct rseries_type *type, char *item)
{
	char *rest;
	double value = strtod(item, &rest);
	bool has_value = rest != item;
	const char *word = take_word(&rest);

	if (*rest)
		return false;
	return has_value ? apply_value(terminal, type, value, word) :
			   apply_word(terminal, type, word);
}

static void list_items(const struct rseries_type *type, char expected[TERMINAL_EXPECTED_BYTES])
{
	static const char *const values[] = {
		[QUANTITY_CURRENT] = "a current such as '12 mA', ",
		[QUANTITY_VOLTAGE] = "a voltage such as '2.5 V' or '15 mV', ",
		[QUANTITY_TEMPERATURE] = "a temperature such as '21.5 C', ",
		[QUANTITY_FREQUENCY] = ("a frequency such as '50 Hz', a source such as '330 ohm', "
					"high, low, "),
	};

	snprintf(expected, TERMINAL_EXPECTED_BYTES, "%s%sbroken or mended",
		 type->kind == RSERIES_AO ? "" : values[type->quantity],
		 type->hart ? "hart, silent, " : "");
}

static bool has_terminal(const struct rseries_type *type, unsigned int channel,
			 char expected[TERMINAL_EXPECTED_BYTES])
{
	if (channel == TERMINAL_JUNCTION) {
		snprintf(expected, TERMINAL_EXPECTED_BYTES, "a thermocouple module");
		return type && type->kind == RSERIES_TC;
	}
	if (!type || !type->quantity) {
		snprintf(expected, TERMINAL_EXPECTED_BYTES,
			 "an analog or counter module of the R-series");
		return false;
	}
	snprintf(expected, TERMINAL_EXPECTED_BYTES, "a channel from 0 to %u", type->channels - 1);
	return channel < type->channels;
}

bool wiring_apply(struct wiring *wiring, const struct rseries_type *type, unsigned int channel,
		  const char *text, char expected[TERMINAL_EXPECTED_BYTES])
{
	char copy[INIFILE_MAX_LINE + 1];
	struct terminal *terminal, changed;

	if (!has_terminal(type, channel, expected))
		return false;
	terminal = channel == TERMINAL_JUNCTION ? &wiring->junction : &wiring->terminals[channel];
	changed = *terminal;
	list_items(type, expected);
	snprintf(copy, sizeof(copy), "%s", text);
	for (char *rest = copy; rest;) {
		if (!apply_item(&changed, type, strsep(&rest, ",")))
			return false;
	}
	*terminal = changed;
	return true;
}
