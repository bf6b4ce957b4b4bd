// SPDX-License-Identifier: GPL-2.0
#include "bridge/config.h"

#include <ctype.h>
#include <linux/iorail_user.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <string.h>

#include "common/slots.h"

#define MAX_TIMEOUT_MS 60000
#define MAX_PERIOD_MS 600000
#define MAX_AGE_MS 3600000
#define MAX_UNIT 247

const char *const table_names[] = {
	"coils", "discrete_inputs", "holding_registers", "input_registers", NULL,
};

static const char *const parity_names[] = { "none", "even", "odd", NULL };

static bool parse_label(struct inifile *file, const struct inifile_key *key, const char *value,
			void *field)
{
	const char *end = value;

	while (isalnum((unsigned char)*end) || *end == '-' || *end == '_' || *end == '.')
		end++;
	if (*end || value[0] == '.')
		return inifile_expected(file, "letters, digits, '-', '_' and, but not first, '.'");
	memset(field, 0, key->size);
	return inifile_text(file, key, value, field);
}

static bool parse_name(struct inifile *file, const struct inifile_key *key, const char *value,
		       void *field)
{
	for (const char *c = value; *c; c++) {
		if (!isprint((unsigned char)*c))
			return inifile_expected(file, "printable ASCII, as a rail shows no other");
	}
	return inifile_text(file, key, value, field);
}

static bool parse_peer(struct inifile *file, const struct inifile_key *key, const char *value,
		       void *field)
{
	union net_address *peer = field;

	(void)key;
	if (net_address_parse(value, MODBUS_TCP_DEFAULT_PORT, peer) &&
	    (peer->any.sa_family == AF_INET ? peer->v4.sin_port : peer->v6.sin6_port))
		return true;
	return inifile_expected(file, "an address such as 192.0.2.1:502 or [2001:db8::1]:502");
}

static bool parse_writable_table(struct inifile *file, const struct inifile_key *key,
				 const char *value, void *field)
{
	static const char *const names[] = { "coils", "holding_registers", NULL };
	unsigned int index;

	(void)key;
	if (!inifile_choice(file, &(struct inifile_key){ .choices = names }, value, &index))
		return false;
	*(enum table *)field = index ? TABLE_HOLDING_REGISTERS : TABLE_COILS;
	return true;
}

#define TOP(member) INIFILE_FIELD(struct bridge_config, member)
#define LINE(member) INIFILE_FIELD(struct line_config, member)
#define SLOT(member) INIFILE_FIELD(struct slot_config, member)

static const struct inifile_key rail_keys[] = {
	{ "label", parse_label, TOP(rail.label) },
	{ "hot_swap", inifile_boolean, TOP(hot_swap) },
	{ "cycle_us", inifile_number, TOP(rail.cycle_us), .min = IORAIL_CYCLE_MIN_US,
	  .max = IORAIL_CYCLE_MAX_US },
	{ "timeout_ms", inifile_number, TOP(timeout_ms), .min = 100,
	  .max = IORAIL_USER_TIMEOUT_MAX_MS },
	{ 0 },
};

static const struct inifile_key line_keys[] = {
	{ "rtu", inifile_text, LINE(rtu) },
	{ "tcp", parse_peer, LINE(tcp) },
	{ "baud", inifile_number, LINE(format.baud), .min = 300, .max = 4000000 },
	{ "parity", inifile_choice, LINE(format.parity), .choices = parity_names },
	{ "stop_bits", inifile_number, LINE(format.stop_bits), .min = 1, .max = 2 },
	{ "gap_ms", inifile_number, LINE(gap_ms), .max = 1000 },
	{ "timeout_ms", inifile_number, LINE(timeout_ms), .min = 1, .max = MAX_TIMEOUT_MS },
	{ "retries", inifile_number, LINE(retries), .max = 10 },
	{ 0 },
};

static const struct inifile_key slot_keys[] = {
	{ "name", parse_name, SLOT(name) },
	{ "line", inifile_number, SLOT(line), .min = 1, .max = MAX_LINE, .required = true },
	{ "unit", inifile_number, SLOT(unit), .max = MODBUS_TCP_SLAVE, .required = true },
	{ "inputs", inifile_choice, SLOT(inputs.table), .choices = table_names },
	{ "input_address", inifile_number, SLOT(inputs.address), .max = UINT16_MAX },
	{ "input_count", inifile_number, SLOT(inputs.count), .min = 1, .max = MAX_CHANNELS },
	{ "outputs", parse_writable_table, SLOT(outputs.table) },
	{ "output_address", inifile_number, SLOT(outputs.address), .max = UINT16_MAX },
	{ "output_count", inifile_number, SLOT(outputs.count), .min = 1, .max = MAX_CHANNELS },
	{ "single_writes", inifile_boolean, SLOT(single_writes) },
	{ "poll_ms", inifile_number, SLOT(poll_ms), .min = 1, .max = MAX_PERIOD_MS },
	{ "refresh_ms", inifile_number, SLOT(refresh_ms), .min = 1, .max = MAX_PERIOD_MS },
	{ "max_age_ms", inifile_number, SLOT(max_age_ms), .min = 1, .max = MAX_AGE_MS },
	{ 0 },
};

static const struct inifile_section sections[] = {
	{ .name = "rail", .keys = rail_keys },
	{ "line", line_keys, TOP(lines[0]), .last = MAX_LINE },
	{ "slot", slot_keys, TOP(slots[0]), .last = IORAIL_MAX_SLOT, .required = true },
	{ 0 },
};

/* The keys of a slot's inputs, or of its outputs. */
struct block_keys {
	const char *table, *count;
	const char *options[4]; /* ends with NULL */
};

static const struct block_keys input_keys = {
	"inputs",
	"input_count",
	{ "input_address", "poll_ms" },
};

static const struct block_keys output_keys = {
	"outputs",
	"output_count",
	{ "output_address", "refresh_ms", "single_writes" },
};

const char *line_config_name(const struct line_config *line, char text[NET_ADDRESS_TEXT])
{
	return line->rtu[0] ? line->rtu : net_address_format(&line->tcp, text);
}

/* Fails if the section has @key but not @needed. */
static bool check_needs(struct inifile *file, const char *section, unsigned int number,
			const char *key, const char *needed)
{
	unsigned int at = inifile_line_of(file, section, number, key);

	return !at || inifile_line_of(file, section, number, needed) ||
	       inifile_fail(file, at, "%s: expected the key '%s' in this section too", key, needed);
}

static bool check_line(struct inifile *file, const struct bridge_config *config,
		       unsigned int number)
{
	static const char *const serial_keys[] = { "baud", "parity", "stop_bits", "gap_ms", NULL };
	const struct line_config *line = &config->lines[number];
	unsigned int at = inifile_line_of(file, "line", number, NULL);
	char text[NET_ADDRESS_TEXT], other_text[NET_ADDRESS_TEXT];
	const char *name;

	if (!at)
		return true;
	if (!line->rtu[0] == !net_address_is_set(&line->tcp))
		return inifile_fail(file, at, "expected either 'rtu' or 'tcp' in this section");
	for (const char *const *key = serial_keys; *key; key++) {
		unsigned int key_at = inifile_line_of(file, "line", number, *key);

		if (key_at && !line->rtu[0])
			return inifile_fail(file, key_at, "%s: expected only with 'rtu'", *key);
	}
	name = line_config_name(line, text);
	for (unsigned int other = 1; other < number; other++) {
		if (inifile_line_of(file, "line", other, NULL) &&
		    strcmp(name, line_config_name(&config->lines[other], other_text)) == 0)
			return inifile_fail(file, at,
					    "expected %s only once, but it is also [line %u]; "
					    "slots can share a line",
					    name, other);
	}
	return true;
}

static bool check_block(struct inifile *file, unsigned int slot, const struct block *block,
			const struct block_keys *keys)
{
	unsigned int at = inifile_line_of(file, "slot", slot, keys->count);

	if (!check_needs(file, "slot", slot, keys->table, keys->count) ||
	    !check_needs(file, "slot", slot, keys->count, keys->table))
		return false;
	for (const char *const *key = keys->options; *key; key++) {
		if (!check_needs(file, "slot", slot, *key, keys->table))
			return false;
	}
	if (!block_has_bits(block) && block->count > IORAIL_SLOT_BYTES / 2)
		return inifile_fail(file, at, "%s: expected at most %d registers in a slot, not %u",
				    keys->count, IORAIL_SLOT_BYTES / 2, block->count);
	if (block->address + block->count > UINT16_MAX + 1)
		return inifile_fail(file, at, "%s: expected a last address of at most %d, not %u",
				    keys->count, UINT16_MAX, block->address + block->count - 1);
	return true;
}

static bool check_device(struct inifile *file, const struct bridge_config *config,
			 unsigned int number)
{
	const struct slot_config *slot = &config->slots[number];
	unsigned int unit_at = inifile_line_of(file, "slot", number, "unit");
	bool serial = config->lines[slot->line].rtu[0];

	if (!inifile_line_of(file, "line", slot->line, NULL))
		return inifile_fail(file, inifile_line_of(file, "slot", number, "line"),
				    "line: expected a section [line %u], but there is none",
				    slot->line);
	if (serial && (slot->unit == MODBUS_BROADCAST_ADDRESS || slot->unit > MAX_UNIT))
		return inifile_fail(file, unit_at,
				    "unit: expected 1 to %d on a serial line, not %u", MAX_UNIT,
				    slot->unit);
	if (slot->unit > MAX_UNIT && slot->unit != MODBUS_TCP_SLAVE)
		return inifile_fail(file, unit_at, "unit: expected 0 to %d, or %d, not %u",
				    MAX_UNIT, MODBUS_TCP_SLAVE, slot->unit);
	return true;
}

/* Two slots that drove one output would take turns at it. */
static bool check_overlap(struct inifile *file, const struct bridge_config *config,
			  unsigned int number)
{
	const struct slot_config *slot = &config->slots[number];
	const struct block *own = &slot->outputs;

	for_each_slot(other, own->count ? config->lines[slot->line].slots : 0) {
		const struct block *its = &config->slots[other].outputs;

		if (config->slots[other].unit == slot->unit && its->count &&
		    its->table == own->table && its->address < own->address + own->count &&
		    own->address < its->address + its->count)
			return inifile_fail(file, inifile_line_of(file, "slot", number, "outputs"),
					    "outputs: expected none that slot %u drives too",
					    other);
	}
	return true;
}

/* How often the request is made that shows a slot to be alive. */
static uint32_t period_ms(const struct slot_config *slot)
{
	return slot->inputs.count ? slot->poll_ms : slot->refresh_ms;
}

/*
 * A request that fails takes up to two timeouts. A slot outlasts one such on every slot of its
 * line, as when the others lose power together, and its own retries.
 */
static uint32_t default_max_age_ms(const struct slot_config *slot, const struct line_config *line)
{
	uint32_t failures = __builtin_popcountll(line->slots) + line->retries + 1;

	return period_ms(slot) + 2 * failures * line->timeout_ms;
}

static bool check_slot(struct inifile *file, struct bridge_config *config, unsigned int number)
{
	struct slot_config *slot = &config->slots[number];
	struct line_config *line = &config->lines[slot->line];

	if (!check_device(file, config, number) ||
	    !check_block(file, number, &slot->inputs, &input_keys) ||
	    !check_block(file, number, &slot->outputs, &output_keys) ||
	    !check_overlap(file, config, number))
		return false;
	if (!slot->inputs.count && !slot->outputs.count)
		return inifile_fail(file, inifile_line_of(file, "slot", number, NULL),
				    "expected 'inputs', 'outputs' or both in this section");
	if (slot->max_age_ms && slot->max_age_ms <= period_ms(slot))
		return inifile_fail(file, inifile_line_of(file, "slot", number, "max_age_ms"),
				    "max_age_ms: expected more than %s, which is %u",
				    slot->inputs.count ? "poll_ms" : "refresh_ms", period_ms(slot));
	if (!slot->name[0])
		snprintf(slot->name, sizeof(slot->name), "unit %u on line %u", slot->unit,
			 slot->line);
	line->slots |= IORAIL_SLOT_BIT(number);
	config->occupied |= IORAIL_SLOT_BIT(number);
	return true;
}

static bool check_config(struct inifile *file, void *target)
{
	struct bridge_config *config = target;

	config->rail.flags = config->hot_swap ? IORAIL_RACK_HOT_SWAP : 0;
	for (unsigned int line = 1; line <= MAX_LINE; line++) {
		if (!check_line(file, config, line))
			return false;
	}
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		if (inifile_line_of(file, "slot", slot, NULL) && !check_slot(file, config, slot))
			return false;
	}
	for_each_slot(number, config->occupied) {
		struct slot_config *slot = &config->slots[number];

		if (!slot->max_age_ms)
			slot->max_age_ms = default_max_age_ms(slot, &config->lines[slot->line]);
	}
	return true;
}

bool bridge_config_read(const char *path, struct bridge_config *config,
			char error[INIFILE_ERROR_BYTES])
{
	static const struct inifile_format format = { sections, check_config };

	*config = (struct bridge_config){
		.rail = { .label = "bridge", .cycle_us = IORAIL_CYCLE_DEFAULT_US },
		.hot_swap = true,
		.timeout_ms = 1000,
	};
	for (unsigned int line = 1; line <= MAX_LINE; line++)
		config->lines[line] = (struct line_config){
			.format = { .baud = 9600, .stop_bits = 1 },
			.timeout_ms = 200,
			.retries = 2,
		};
	for_each_slot(slot, IORAIL_ALL_SLOTS)
		config->slots[slot] = (struct slot_config){ .poll_ms = 50, .refresh_ms = 500 };
	return inifile_read(path, &format, config, error);
}
