// SPDX-License-Identifier: GPL-2.0
#include "common/catalogue.h"

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/nearest.h"
#include "common/rseries.h"

#define REVISION 0x0100
#define CURRENT_MA 30

enum kind {
	DIGITAL,
	ANALOG,
	BYTES,
};

static const struct {
	uint8_t channel_bits;
	uint32_t memory_size;
} kinds[] = {
	[DIGITAL] = { 1, 0 },
	[ANALOG] = { 16, 256 },
	[BYTES] = { 8, 1024 },
};

struct type {
	const char *name;
	uint32_t id;
	enum kind kind;
	unsigned int inputs, outputs; /* channels */
	const char *description;
};

/* Types that share an id are one module under several brands, and must agree in all else. */
static const struct type types[] = {
	/* RIO3-MBT manual, appendix A.1 */
	{ "RIO3-XDP8", 0x1238, DIGITAL, 8, 0, "8 Points, Universal, 24Vdc, 10RTB" },
	{ "RIO3-XDP16C", 0x123f, DIGITAL, 16, 0, "16 Points, Universal, 24Vdc, 20P connector" },
	{ "RIO3-XDP16T", 0x12df, DIGITAL, 16, 0, "16 Points, Universal, 24Vdc, 18RTB" },
	{ "RIO3-XDP32C", 0x12fa, DIGITAL, 32, 0, "32 Points, Universal, 24Vdc, 40P connector" },
	{ "RIO3-XY16T", 0x1428, DIGITAL, 8, 8,
	  "8 Sink Input / 8 Source Output with Diagnostic, 24Vdc" },
	{ "RIO3-XAH4", 0x1904, DIGITAL, 4, 0, "4 Points, 240Vac, 10RTB" },
	{ "RIO3-YTP8", 0x2328, DIGITAL, 0, 8, "8 Points, Source, 24Vdc/0.5A, 10RTB" },
	{ "RIO3-YTP16C", 0x222f, DIGITAL, 0, 16, "16 Points, Source, 24Vdc/0.3A, 20P connector" },
	{ "RIO3-YTP16T", 0x226f, DIGITAL, 0, 16, "16 Points, Source, 24Vdc/0.3A, 18RTB" },
	{ "RIO3-YTP32C", 0x22ca, DIGITAL, 0, 32, "32 Points, Source, 24Vdc/0.3A, 40P connector" },
	{ "RIO3-YS4", 0x2734, DIGITAL, 0, 4, "4 Points, MOS Relay, 240Vdc/ac, 0.5A, 10RTB" },
	{ "RIO3-YS8", 0x2738, DIGITAL, 0, 8, "8 Points, MOS Relay Output Terminal, 240Vdc, 0.5A" },
	{ "RIO3-YR4", 0x2744, DIGITAL, 0, 4, "4 Points, Relay, 24Vdc/2A, 240Vac/2A, 10RTB" },
	{ "RIO3-LDC2", 0x3002, BYTES, 12, 4, "2ch load cell input unit, strain gauge" },
	{ "RIO3-AX4I", 0x3114, ANALOG, 4, 0, "4 Channels, 0~20, 4~20mA, 12bits, 10RTB" },
	{ "RIO3-AXH4I", 0x3154, ANALOG, 4, 0, "4 Channels, 0~20, 4~20mA, 16bits, 10RTB" },
	{ "RIO3-AX8I", 0x3118, ANALOG, 8, 0, "8 Channels, 0~20, 4~20mA, 12bits, 10RTB" },
	{ "RIO3-AXH8I", 0x3158, ANALOG, 8, 0, "8 Channels, 0~20, 4~20mA, 16bits, 10RTB" },
	{ "RIO3-AX16IC", 0x311f, ANALOG, 16, 0,
	  "16 Channels, 0~20, 4~20mA, 12bits, 20P connector" },
	{ "RIO3-AX16IT", 0x317f, ANALOG, 16, 0, "16 Channels, 0~20, 4~20mA, 12bits, 18RTB" },
	{ "RIO3-AX4V", 0x3424, ANALOG, 4, 0, "4 Channels, 0~10, 0~5, 1~5Vdc, 12bits, 10RTB" },
	{ "RIO3-AXH4V", 0x3464, ANALOG, 4, 0, "4 Channels, 0~10, 0~5, 1~5Vdc, 16bits, 10RTB" },
	{ "RIO3-AX8V", 0x3428, ANALOG, 8, 0, "8 Channels, 0~10, 0~5, 1~5Vdc, 12bits, 10RTB" },
	{ "RIO3-AXH8V", 0x3468, ANALOG, 8, 0, "8 Channels, 0~10, 0~5, 1~5Vdc, 16bits, 10RTB" },
	{ "RIO3-AX16VC", 0x342f, ANALOG, 16, 0,
	  "16 Channels, 0~10, 0~5, 1~5Vdc, 12bits, 20P connector" },
	{ "RIO3-AX16VT", 0x347f, ANALOG, 16, 0, "16 Channels, 0~10, 0~5, 1~5Vdc, 12bits, 18RTB" },
	{ "RIO3-RTD4T", 0x3704, ANALOG, 4, 0, "4 Channels, RTD, 10RTB" },
	{ "RIO3-RTD8C", 0x3708, ANALOG, 8, 0, "8 Channels, RTD, 20P connector" },
	{ "RIO3-TC4T", 0x3804, ANALOG, 4, 0, "4 Channels, Thermocouple, 10RTB" },
	{ "RIO3-E3AC", 0x3901, BYTES, 16, 4, "AC Measurement" },
	{ "RIO3-AY4I", 0x4214, ANALOG, 0, 4, "4 Channels, Current Output, 4~20mA, 12bits" },
	{ "RIO3-AYH4I", 0x4254, ANALOG, 0, 4, "4 Channels, Current Output, 4~20mA, 16bits" },
	{ "RIO3-AY8I", 0x4218, ANALOG, 0, 8, "8 CHANNELS CURRENT OUTPUT, 4~20mA, 12BIT" },
	{ "RIO3-AY4V", 0x4424, ANALOG, 0, 4, "4CH, 0~10Vdc, 12Bits, 10RTB" },
	{ "RIO3-AYH4V", 0x4464, ANALOG, 0, 4, "4CH, 0~10Vdc, 16Bits, 10RTB" },
	{ "RIO3-AY8V", 0x4428, ANALOG, 0, 8, "8CH, 0~10Vdc, 12Bits, 10RTB" },
	{ "RIO3-AY16VC", 0x442f, ANALOG, 0, 16, "16CH, 0~10Vdc, 12Bits, 20P Connector" },
	{ "RIO3-AY16VT", 0x447f, ANALOG, 0, 16, "16CH, 0~10Vdc, 12Bits, 18RTB" },
	{ "RIO3-CU24L", 0x5102, BYTES, 10, 4,
	  "High Speed Counter, 2CHs, 24Vdc, Encoder Input, 10RTB" },
	{ "RIO3-RS232", 0x5211, BYTES, 16, 16, "1CH, RS 232, RTS/CTS, Full Duplex Type, 10RTB" },
	{ "RIO3-RS485", 0x5231, BYTES, 16, 16, "1CH, RS 485, Half Full Duplex Type, 10RTB" },
	{ "RIO3-PWM2", 0x5442, BYTES, 2, 8, "PWM Output, 2CHs, 0.5A/24Vdc, Source, 18RTB" },
	{ "RIO3-PO2", 0x5642, BYTES, 10, 12, "Pulse Output, 2CHs, 0.5A/24Vdc, Source, 18RTB" },
	{ "RIO3-SHD", 0x7408, BYTES, 0, 0, "Shield Module" },
	{ "RIO3-0VDC", 0x7508, BYTES, 0, 0, "Common for 0Vdc" },
	{ "RIO3-PSD", 0x7511, BYTES, 0, 0, "Power Expansion, In 24Vdc, Out 1A/5Vdc" },
	{ "RIO3-24VDC", 0x7518, BYTES, 0, 0, "Common for 24Vdc" },
	{ "RIO3-VDC", 0x7588, BYTES, 0, 0, "Common for 0Vdc, 24Vdc" },
	{ "RIO3-PS", 0x7641, BYTES, 0, 0, "Field Power, 5/24/48 Vdc, 110/220 Vac" },
	/* GL-9089 manual */
	{ "GT-1238", 0x1238, DIGITAL, 8, 0, "8DI, 24Vdc, Universal" },
	{ "GT-123F", 0x123f, DIGITAL, 16, 0, "16DI, 24Vdc, Universal" },
	{ "GT-221F", 0x221f, DIGITAL, 0, 16, "16DO, 24Vdc, Sink" },
	{ "ST-3234", 0x3234, ANALOG, 4, 0, "current analog input 4~20mA, 14bit" },
	/* M9289 manual, which calls the M4118 "8AI" but maps it to the outputs */
	{ "M1238", 0x1238, DIGITAL, 8, 0, "8DI, 24Vdc, Universal" },
	{ "M12DF", 0x12df, DIGITAL, 16, 0, "16DI, 24Vdc, Universal 18RTB" },
	{ "M226F", 0x226f, DIGITAL, 0, 16, "16DO, 24Vdc, Source 18RTB" },
	{ "M317F", 0x317f, ANALOG, 16, 0, "16AI 18pt RTB 0~20mA/4~20mA, 12Bits" },
	{ "M4118", 0x4118, ANALOG, 0, 8, "8AI 0~20mA, 12Bits 18RTB" },
	{ "M7001", 0x7001, BYTES, 1, 0, "Expansion Power 24Vdc In, 1.5A/5Vdc Out" },
	/* NA-9289 manual */
	{ "ST-1224", 0x1224, DIGITAL, 4, 0, "4DI" },
	{ "ST-1228", 0x1228, DIGITAL, 8, 0, "8DI" },
	{ "ST-1324", 0x1324, DIGITAL, 4, 0, "FnIO 4 Sourcing In 48Vdc" },
	{ "ST-221F", 0x221f, DIGITAL, 0, 16, "16DO" },
	{ "ST-2324", 0x2324, DIGITAL, 4, 4, "4DO, 4DI" },
	{ "ST-2748", 0x2748, DIGITAL, 0, 8, "8DO" },
	{ "ST-3214", 0x3214, ANALOG, 4, 0, "4AI" },
	{ "ST-4123", 0x4123, ANALOG, 0, 2, "2AO" },
};

#define TYPE_COUNT (sizeof(types) / sizeof(types[0]))

/* Each of these, with its channel counts multiplied by N and N added to its id, is "nameN". */
static const struct type generics[] = {
	{ "di", 0x8000, DIGITAL, 1, 0, "generic digital inputs" },
	{ "do", 0x8800, DIGITAL, 0, 1, "generic digital outputs" },
	{ "ai", 0x9000, ANALOG, 1, 0, "generic analog inputs" },
	{ "ao", 0x9100, ANALOG, 0, 1, "generic analog outputs" },
};

#define GENERIC_COUNT (sizeof(generics) / sizeof(generics[0]))
#define RAW_FIRST_ID 0xa000
#define RAW_SIZES (IORAIL_SLOT_BYTES + 1)

static bool generic_by_id(uint32_t id, struct type *type, char *name, size_t size)
{
	if (id >= RAW_FIRST_ID && id < RAW_FIRST_ID + RAW_SIZES * RAW_SIZES) {
		*type = (struct type){ name,
				       id,
				       BYTES,
				       (id - RAW_FIRST_ID) / RAW_SIZES,
				       (id - RAW_FIRST_ID) % RAW_SIZES,
				       "generic bytes" };
		snprintf(name, size, "raw%ux%u", type->inputs, type->outputs);
		return true;
	}
	for (const struct type *unit = generics; unit < generics + GENERIC_COUNT; unit++) {
		uint32_t count = id - unit->id;

		if (count < 1 || count > IORAIL_SLOT_BYTES * 8U / kinds[unit->kind].channel_bits)
			continue;
		*type = (struct type){ name,
				       id,
				       unit->kind,
				       unit->inputs * count,
				       unit->outputs * count,
				       unit->description };
		snprintf(name, size, "%s%u", unit->name, count);
		return true;
	}
	return false;
}

/* The id that @name has if it is a generic one. The caller checks that it is. */
static uint32_t likely_generic_id(const char *name)
{
	char *end;

	if (strncasecmp(name, "raw", 3) == 0) {
		unsigned long inputs = strtoul(name + 3, &end, 10);

		return *end ? (uint32_t)(RAW_FIRST_ID + inputs * RAW_SIZES +
					 strtoul(end + 1, NULL, 10)) :
			      0;
	}
	for (const struct type *unit = generics; unit < generics + GENERIC_COUNT; unit++) {
		if (strncasecmp(name, unit->name, strlen(unit->name)) == 0)
			return (uint32_t)(unit->id + strtoul(name + strlen(unit->name), NULL, 10));
	}
	return 0;
}

static struct iorail_data shape(enum kind kind, unsigned int channels)
{
	struct iorail_data data = { 0 };

	if (!channels)
		return data;
	data.channel_bits = kinds[kind].channel_bits;
	data.channels = (uint16_t)channels;
	data.size = (uint16_t)howmany(channels * data.channel_bits, 8);
	if (kind == ANALOG)
		data.type = IORAIL_DATA_WORD;
	else
		data.type = kind == DIGITAL && channels < 8 ? IORAIL_DATA_BIT : IORAIL_DATA_BYTE;
	return data;
}

static struct parameter_field append(struct parameter_layout *layout, unsigned int size)
{
	struct parameter_field field = { layout->size, size };

	layout->size += size;
	return field;
}

static uint16_t full_scale(const struct type *type)
{
	if (strcasestr(type->description, "12bit"))
		return 0x0fff;
	return strcasestr(type->description, "14bit") ? 0x3fff : 0x7fff;
}

static struct parameter_layout lay_out(const struct type *type)
{
	struct parameter_layout layout = { 0 };
	bool analog = type->kind == ANALOG;

	if (type->outputs) {
		layout.fault_actions = append(&layout, howmany(type->outputs, analog ? 4 : 8));
		layout.fault_values =
			append(&layout, analog ? 2 : shape(type->kind, type->outputs).size);
	}
	if (type->outputs && analog)
		layout.high_limit = full_scale(type);
	if (type->inputs && analog)
		layout.ranges = append(&layout, type->inputs);
	if (type->inputs && type->kind != BYTES)
		layout.filter = append(&layout, 2);
	return layout;
}

static void describe(const struct type *type, struct iorail_module *module)
{
	bool passive = !type->inputs && !type->outputs;

	*module = (struct iorail_module){
		.id = type->id,
		.vendor = CATALOGUE_VENDOR,
		.revision = REVISION,
		.parameter_size = (uint16_t)lay_out(type).size,
		.current_ma = passive ? 0 : CURRENT_MA,
		.memory_size = passive ? 0 : kinds[type->kind].memory_size,
		.input = shape(type->kind, type->inputs),
		.output = shape(type->kind, type->outputs),
	};
	snprintf(module->name, sizeof(module->name), "%s, %s", type->name, type->description);
}

static void describe_rseries(const struct rseries_type *type, struct iorail_module *module)
{
	*module = (struct iorail_module){
		.vendor = CATALOGUE_VENDOR,
		.revision = REVISION,
		.current_ma = CURRENT_MA,
	};
	rseries_describe(type, module);
	snprintf(module->name, sizeof(module->name), "%s, %s", type->name, type->description);
}

static bool same_name(const char *a, const char *b)
{
	for (;; a++, b++) {
		a += *a == '-';
		b += *b == '-';
		if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
			return !*a && !*b;
	}
}

bool catalogue_find(const char *name, struct iorail_module *module)
{
	char generic_name[IORAIL_NAME_BYTES / 2];
	struct type generic;

	for (const struct type *type = types; type < types + TYPE_COUNT; type++) {
		if (same_name(name, type->name)) {
			describe(type, module);
			return true;
		}
	}
	for (size_t i = 0; rseries_type_at(i); i++) {
		if (same_name(name, rseries_type_at(i)->name)) {
			describe_rseries(rseries_type_at(i), module);
			return true;
		}
	}
	if (!generic_by_id(likely_generic_id(name), &generic, generic_name, sizeof(generic_name)) ||
	    strcasecmp(name, generic_name) != 0)
		return false;
	describe(&generic, module);
	return true;
}

const char *catalogue_name(size_t index)
{
	const struct rseries_type *rseries;

	if (index < TYPE_COUNT)
		return types[index].name;
	rseries = rseries_type_at(index - TYPE_COUNT);
	return rseries ? rseries->name : NULL;
}

char *catalogue_expected(char *text, size_t size, const char *name)
{
	struct nearest nearest = { .typed = name };

	for (size_t i = 0; catalogue_name(i); i++)
		nearest_offer(&nearest, catalogue_name(i));
	snprintf(text, size,
		 "a catalogue name (the nearest is %s), di1..di%d, do1..do%d, ai1..ai%d, ao1..ao%d "
		 "or raw0x0..raw%dx%d",
		 nearest.word, IORAIL_SLOT_BYTES * 8, IORAIL_SLOT_BYTES * 8, IORAIL_SLOT_BYTES / 2,
		 IORAIL_SLOT_BYTES / 2, IORAIL_SLOT_BYTES, IORAIL_SLOT_BYTES);
	return text;
}

bool catalogue_agrees(const struct iorail_module *module, const struct iorail_module *known)
{
	return module->vendor == known->vendor && module->parameter_size == known->parameter_size &&
	       memcmp(&module->input, &known->input, sizeof(known->input)) == 0 &&
	       memcmp(&module->output, &known->output, sizeof(known->output)) == 0;
}

bool catalogue_parameters(const struct iorail_module *module, struct parameter_layout *layout)
{
	const struct type *type = types;
	char name[IORAIL_NAME_BYTES / 2];
	struct iorail_module known;
	struct type generic;

	while (type < types + TYPE_COUNT && type->id != module->id)
		type++;
	if (type == types + TYPE_COUNT) {
		if (!generic_by_id(module->id, &generic, name, sizeof(name)))
			return false;
		type = &generic;
	}
	describe(type, &known);
	if (!catalogue_agrees(module, &known))
		return false;
	*layout = lay_out(type);
	return true;
}

/* A type has the ranges of the first row that its description names. */
static const struct {
	const char *phrase;
	const char *unit;
	unsigned int count;
	double ranges[3][2];
} signals[] = {
	{ "0~20, 4~20mA", "mA", 2, { { 0, 20 }, { 4, 20 } } },
	{ "0~10, 0~5, 1~5Vdc", "V", 3, { { 0, 10 }, { 0, 5 }, { 1, 5 } } },
	{ "4~20mA", "mA", 1, { { 4, 20 } } },
	{ "0~20mA", "mA", 1, { { 0, 20 } } },
	{ "0~10Vdc", "V", 1, { { 0, 10 } } },
};

bool catalogue_range(const struct iorail_module *module, unsigned int range, struct scale *scale)
{
	const struct type *type = types;
	struct parameter_layout layout;

	while (type < types + TYPE_COUNT && type->id != module->id)
		type++;
	if (type == types + TYPE_COUNT || type->kind != ANALOG ||
	    !catalogue_parameters(module, &layout))
		return false;
	for (size_t i = 0; i < sizeof(signals) / sizeof(signals[0]); i++) {
		if (!strstr(type->description, signals[i].phrase))
			continue;
		if (range >= signals[i].count)
			return false;
		*scale = (struct scale){ .raw_high = full_scale(type),
					 .low = signals[i].ranges[range][0],
					 .high = signals[i].ranges[range][1] };
		snprintf(scale->unit, sizeof(scale->unit), "%s", signals[i].unit);
		return true;
	}
	return false;
}
