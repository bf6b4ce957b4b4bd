// SPDX-License-Identifier: GPL-2.0
#include "sim/rackfile.h"

#include <ctype.h>
#include <errno.h>
#include <linux/iorail_user.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/catalogue.h"
#include "common/hex.h"
#include "common/slots.h"

/* Long enough for a simulator that runs under emulation on a busy machine. */
#define DEFAULT_TIMEOUT_MS 10000

static bool parse_label(struct inifile *file, const struct inifile_key *key, const char *value,
			void *field)
{
	for (const char *c = value; *c; c++) {
		if (!isalnum((unsigned char)*c) && !strchr("-_.", *c))
			return inifile_expected(file, "only letters, digits, '-', '_' and '.'");
	}
	if (value[0] == '.')
		return inifile_expected(file, "a name that does not begin with '.'");
	memset(field, 0, key->size);
	return inifile_text(file, key, value, field);
}

static bool parse_module(struct inifile *file, const struct inifile_key *key, const char *value,
			 void *field)
{
	char expected[INIFILE_ERROR_BYTES];

	(void)key;
	return catalogue_find(value, field) ||
	       inifile_expected(file, "%s", catalogue_expected(expected, sizeof(expected), value));
}

static bool parse_input(struct inifile *file, const struct inifile_key *key, const char *value,
			void *field)
{
	struct rackfile_input *input = field;
	int size = hex_parse(value, input->bytes, sizeof(input->bytes));

	(void)key;
	if (size <= 0)
		return inifile_expected(file, "1 to %d bytes as pairs of hex digits, such as 0180",
					IORAIL_SLOT_BYTES);
	input->size = (unsigned int)size;
	return true;
}

static bool parse_channel(struct inifile *file, const struct inifile_key *key, const char *value,
			  void *field)
{
	struct rackfile_channel *channel = field;
	const char *expected = signal_parse(value, &channel->signal);

	(void)key;
	channel->line = inifile_line(file);
	return !expected || inifile_expected(file, "%s", expected);
}

static bool parse_terminal(struct inifile *file, const struct inifile_key *key, const char *value,
			   void *field)
{
	struct rackfile_terminal *terminal = field;
	const struct inifile_key text = { .name = key->name, .size = sizeof(terminal->text) };

	terminal->line = inifile_line(file);
	return inifile_text(file, &text, value, terminal->text);
}

#define RAIL(member) INIFILE_FIELD(struct rackfile, member)
#define SLOT(member) INIFILE_FIELD(struct rackfile_slot, member)

static const struct inifile_key rail_keys[] = {
	{ "cycle_us", inifile_number, RAIL(rail.cycle_us), .min = IORAIL_CYCLE_MIN_US,
	  .max = IORAIL_CYCLE_MAX_US },
	{ "label", parse_label, RAIL(rail.label) },
	{ "hot_swap", inifile_boolean, RAIL(hot_swap) },
	{ "pairs", inifile_slots, RAIL(rail.paired) },
	{ "max_modules", inifile_number, RAIL(rail.max_modules), .min = 1, .max = IORAIL_MAX_SLOT },
	{ "max_bytes", inifile_number, RAIL(rail.max_bytes), .min = 1,
	  .max = IORAIL_MAX_SLOT * IORAIL_SLOT_BYTES },
	{ "vendor", inifile_number, RAIL(rail.vendor), .max = UINT16_MAX },
	{ "field_power", inifile_boolean, RAIL(field_power) },
	{ "supply_a", inifile_boolean, RAIL(supplies[0]) },
	{ "supply_b", inifile_boolean, RAIL(supplies[1]) },
	{ "switches", inifile_number, RAIL(switches), .max = RACKFILE_MAX_SWITCHES },
	{ "timeout_ms", inifile_number, RAIL(timeout_ms), .min = 100,
	  .max = IORAIL_USER_TIMEOUT_MAX_MS },
	{ 0 },
};

static const struct inifile_key slot_keys[] = {
	{ "module", parse_module, SLOT(module), .required = true },
	{ "input", parse_input, SLOT(input) },
	{ "id", inifile_number, SLOT(id), .max = UINT32_MAX },
	{ "vendor", inifile_number, SLOT(vendor), .max = UINT16_MAX },
	{ "bootloader", inifile_boolean, SLOT(bootloader) },
	{ "wire", inifile_number, SLOT(wire), .min = 1, .max = IORAIL_MAX_SLOT },
	{ "channel", parse_channel, SLOT(channels[0]), .count = RACKFILE_CHANNELS },
	{ "terminal", parse_terminal, SLOT(terminals[0]), .count = RSERIES_MAX_CHANNELS },
	{ "junction", parse_terminal, SLOT(terminals[TERMINAL_JUNCTION]) },
	{ 0 },
};

static const struct inifile_section sections[] = {
	{ .name = "rail", .keys = rail_keys },
	{ "slot", slot_keys, RAIL(slots[0]), .last = IORAIL_MAX_SLOT },
	{ 0 },
};

static bool check_wire(struct inifile *file, unsigned int line, const struct rackfile *rack,
		       const struct signal *wire, const struct iorail_data *input)
{
	const struct iorail_data *output = &rack->slots[wire->slot].module.output;

	if (!input->channels)
		return inifile_fail(file, line, "expected a wire only in a slot that has inputs");
	if (!output->channels)
		return inifile_fail(file, line,
				    "expected a wire from outputs, but slot %u has none",
				    wire->slot);
	if (wire->channel >= output->channels)
		return inifile_fail(file, line,
				    "expected an output of slot %u from 0 to %u, not %u",
				    wire->slot, output->channels - 1U, wire->channel);
	if (output->channel_bits != input->channel_bits)
		return inifile_fail(
			file, line,
			"expected a wire from %u-bit channels, but slot %u has %u-bit ones",
			input->channel_bits, wire->slot, output->channel_bits);
	return true;
}

static bool check_channel(struct inifile *file, struct rackfile *rack, unsigned int slot,
			  unsigned int number)
{
	const struct rackfile_channel *channel = &rack->slots[slot].channels[number];
	const struct iorail_data *input = &rack->slots[slot].module.input;

	if (number >= input->channels)
		return inifile_fail(
			file, channel->line,
			"expected one of the module's %u input channels, counted from 0, not %u",
			input->channels, number);
	if (channel->signal.kind == SIGNAL_WIRE) {
		rack->wired |= IORAIL_SLOT_BIT(slot);
		return check_wire(file, channel->line, rack, &channel->signal, input);
	}
	rack->waving |= IORAIL_SLOT_BIT(slot);
	return signal_fits(&channel->signal, input->channel_bits) ||
	       inifile_fail(file, channel->line, "expected values that fit a %u-bit channel",
			    input->channel_bits);
}

static bool check_terminals(struct inifile *file, struct rackfile_slot *slot)
{
	char expected[TERMINAL_EXPECTED_BYTES];

	for (unsigned int channel = 0; channel <= TERMINAL_JUNCTION; channel++) {
		const struct rackfile_terminal *given = &slot->terminals[channel];

		if (given->line && !wiring_apply(&slot->wiring, rseries_type_of(&slot->module),
						 channel, given->text, expected))
			return inifile_fail(file, given->line, "cannot apply '%s': expected %s",
					    given->text, expected);
	}
	return true;
}

static bool check_slot(struct inifile *file, struct rackfile *rack, unsigned int number)
{
	struct rackfile_slot *slot = &rack->slots[number];
	const struct iorail_data *input = &slot->module.input;

	if (inifile_line_of(file, "slot", number, "id"))
		slot->module.id = slot->id;
	if (inifile_line_of(file, "slot", number, "vendor"))
		slot->module.vendor = (uint16_t)slot->vendor;
	if (slot->input.size && slot->input.size != input->size)
		return inifile_fail(file, inifile_line_of(file, "slot", number, "input"),
				    "input: expected %u hex digits for this module, not %u",
				    2U * input->size, 2 * slot->input.size);
	if (slot->wire) {
		rack->wired |= IORAIL_SLOT_BIT(number);
		if (!check_wire(file, inifile_line_of(file, "slot", number, "wire"), rack,
				&(struct signal){ .slot = slot->wire }, input))
			return false;
	}
	for (unsigned int channel = 0; channel < RACKFILE_CHANNELS; channel++) {
		if (slot->channels[channel].line && !check_channel(file, rack, number, channel))
			return false;
	}
	return check_terminals(file, slot);
}

static bool check_pairs(struct inifile *file, const struct rackfile *rack)
{
	unsigned int line = inifile_line_of(file, "rail", 0, "pairs");

	for_each_slot(slot, rack->rail.paired) {
		unsigned int partner = IORAIL_PARTNER(slot);
		const struct iorail_module *module = &rack->slots[slot].module;

		if (partner > IORAIL_MAX_SLOT)
			return inifile_fail(file, line, "pairs: slot %u has no partner", slot);
		if (!(rack->occupied & IORAIL_SLOT_BIT(slot)) ||
		    memcmp(module, &rack->slots[partner].module, sizeof(*module)) != 0)
			return inifile_fail(file, line,
					    "pairs: expected the same module in slots %u and %u",
					    slot, partner);
	}
	return true;
}

static bool check_rack(struct inifile *file, void *target)
{
	struct rackfile *rack = target;

	if (rack->hot_swap)
		rack->rail.flags |= IORAIL_RACK_HOT_SWAP;
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		if (!inifile_line_of(file, "slot", slot, NULL))
			continue;
		rack->occupied |= IORAIL_SLOT_BIT(slot);
		if (!check_slot(file, rack, slot))
			return false;
	}
	if (!rack->occupied && !inifile_line_of(file, "rail", 0, NULL))
		return inifile_fail(file, 1,
				    "expected a [rail] or [slot N] section, but found none");
	return check_pairs(file, rack);
}

struct rackfile *rackfile_read(const char *path, char error[INIFILE_ERROR_BYTES])
{
	static const struct inifile_format format = { sections, check_rack };
	struct rackfile *rack = calloc(1, sizeof(*rack));

	if (!rack) {
		snprintf(error, INIFILE_ERROR_BYTES, "%s: %s", path, strerror(ENOMEM));
		return NULL;
	}
	rack->rail = (struct iorail_rack){ .label = "sim",
					   .flags = IORAIL_RACK_PAIRS,
					   .cycle_us = IORAIL_CYCLE_DEFAULT_US };
	rack->field_power = true;
	rack->supplies[0] = rack->supplies[1] = true;
	rack->timeout_ms = DEFAULT_TIMEOUT_MS;
	if (inifile_read(path, &format, rack, error))
		return rack;
	free(rack);
	return NULL;
}
