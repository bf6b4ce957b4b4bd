// SPDX-License-Identifier: GPL-2.0
#include "common/rseries.h"

#include "common/catalogue.h"
#include "common/rseries_parameters.h"

#include <sys/param.h>

/* The type codes are those of the RIO-9830 manual, appendix A. */
static const struct rseries_choice voltage_inputs[] = {
	{ 0x08, "-10 to 10 V", -10, 10 },	 { 0x00, "-15 to 15 mV", -0.015, 0.015 },
	{ 0x01, "-50 to 50 mV", -0.05, 0.05 },	 { 0x02, "-100 to 100 mV", -0.1, 0.1 },
	{ 0x03, "-500 to 500 mV", -0.5, 0.5 },	 { 0x04, "-1 to 1 V", -1, 1 },
	{ 0x05, "-2.5 to 2.5 V", -2.5, 2.5 },	 { 0x09, "-5 to 5 V", -5, 5 },
	{ 0x0a, "-1 to 1 V (0x0A)", -1, 1 },	 { 0x0b, "-500 to 500 mV (0x0B)", -0.5, 0.5 },
	{ 0x0c, "-150 to 150 mV", -0.15, 0.15 }, { 0x1b, "-150 to 150 V", -150, 150 },
	{ 0x1c, "-50 to 50 V", -50, 50 },	 { 0 },
};

static const struct rseries_choice current_inputs[] = {
	{ 0x07, "4 to 20 mA", 4, 20 },
	{ 0x06, "-20 to 20 mA", -20, 20 },
	{ 0x0d, "-20 to 20 mA (0x0D)", -20, 20 },
	{ 0x1a, "0 to 20 mA", 0, 20 },
	{ 0 },
};

/* Where table 4.1-1 gives the R-9019 another range than the appendix, that one counts. */
static const struct rseries_choice thermocouples[] = {
	{ 0x0f, "K, -270 to 1372 °C", -270, 1372 },
	{ 0x0e, "J, -210 to 1200 °C", -210, 1200 },
	{ 0x10, "T, -270 to 400 °C", -270, 400 },
	{ 0x11, "E, -270 to 1000 °C", -270, 1000 },
	{ 0x12, "R, -50 to 1765 °C", -50, 1765 },
	{ 0x13, "S, -50 to 1765 °C", -50, 1765 },
	{ 0x14, "B, 0 to 1820 °C", 0, 1820 },
	{ 0x15, "N, -270 to 1300 °C", -270, 1300 },
	{ 0x16, "C, 0 to 2320 °C", 0, 2320 },
	{ 0x17, "L, -200 to 800 °C", -200, 800 },
	{ 0x18, "M, -200 to 100 °C", -200, 100 },
	{ 0x19, "L (DIN 43710), -200 to 900 °C", -200, 900 },
	{ 0 },
};

/* The ranges of table 4.1-1 have no code there, so the first three are ours. */
static const struct rseries_choice resistors[] = {
	{ 0x80, "Pt100, -200 to 850 °C", -200, 850 },
	{ 0x81, "JPt100, -200 to 630 °C", -200, 630 },
	{ 0x82, "Pt1000, -200 to 630 °C", -200, 630 },
	{ 0x20, "Pt100, -100 to 100 °C", -100, 100 },
	{ 0x21, "Pt100, 0 to 100 °C", 0, 100 },
	{ 0x22, "Pt100, 0 to 200 °C", 0, 200 },
	{ 0x23, "Pt100, 0 to 600 °C", 0, 600 },
	{ 0x24, "JPt100, -100 to 100 °C", -100, 100 },
	{ 0x25, "JPt100, 0 to 100 °C", 0, 100 },
	{ 0x26, "JPt100, 0 to 200 °C", 0, 200 },
	{ 0x27, "JPt100, 0 to 600 °C", 0, 600 },
	{ 0x28, "Ni120, -80 to 100 °C", -80, 100 },
	{ 0x29, "Ni120, 0 to 100 °C", 0, 100 },
	{ 0x2a, "Pt1000, -200 to 600 °C", -200, 600 },
	{ 0x2b, "Cu100, -20 to 150 °C", -20, 150 },
	{ 0x2c, "Cu100, 0 to 200 °C", 0, 200 },
	{ 0x2d, "Cu1000, -20 to 150 °C", -20, 150 },
	{ 0x2e, "Pt100, -200 to 200 °C", -200, 200 },
	{ 0x2f, "JPt100, -200 to 200 °C", -200, 200 },
	{ 0 },
};

static const struct rseries_choice current_outputs[] = {
	{ 0x31, "4 to 20 mA", 4, 20 },
	{ 0x30, "0 to 20 mA", 0, 20 },
	{ 0 },
};

static const struct rseries_choice voltage_outputs[] = {
	{ 0x32, "0 to 10 V", 0, 10 },
	{ 0x33, "-10 to 10 V", -10, 10 },
	{ 0x34, "0 to 5 V", 0, 5 },
	{ 0x35, "-5 to 5 V", -5, 5 },
	{ 0 },
};

static const struct rseries_choice counters[] = {
	{ 0x50, .label = "up counter" },
	{ RSERIES_FREQUENCY, .label = "frequency" },
	{ 0x52, .label = "up counter with battery" },
	{ RSERIES_FIRST_TWO_WAY, .label = "encoder" },
	{ 0x54, .label = "up and down" },
	{ 0x55, .label = "pulse and direction" },
	{ 0x56, .label = "A and B phase" },
	{ 0 },
};

#define VOLTAGE_IN(channels) RSERIES_AI, channels, QUANTITY_VOLTAGE, voltage_inputs
#define CURRENT_IN(channels) RSERIES_AI, channels, QUANTITY_CURRENT, current_inputs
#define VOLTAGE_OUT(channels) RSERIES_AO, channels, QUANTITY_VOLTAGE, voltage_outputs
#define CURRENT_OUT(channels) RSERIES_AO, channels, QUANTITY_CURRENT, current_outputs

/* Names and ids are those of section 4.2.2. It has no PWM module, so the last is ours. */
static const struct rseries_type types[] = {
	{ "R-9040", 0x0001, RSERIES_DI, 32, .description = "32 digital inputs" },
	{ "R-9041", 0x0010, RSERIES_DO, 32, .description = "32 digital outputs" },
	{ "R-9017V1", 0x0062, VOLTAGE_IN(8), "8 voltage inputs", false },
	{ "R-9017V2", 0x0061, VOLTAGE_IN(16), "16 voltage inputs", false },
	{ "R-9017C1H", 0x004a, CURRENT_IN(8), "8 current inputs with HART", true },
	{ "R-9017C2H", 0x0049, CURRENT_IN(16), "16 current inputs with HART", true },
	{ "R-9015", 0x0020, RSERIES_RTD, 12, QUANTITY_TEMPERATURE, resistors, "12 RTD inputs",
	  false },
	{ "R-9019", 0x0031, RSERIES_TC, 16, QUANTITY_TEMPERATURE, thermocouples,
	  "16 thermocouple inputs", false },
	{ "R-9028V1", 0x0072, VOLTAGE_OUT(8), "8 voltage outputs", false },
	{ "R-9028V2", 0x0071, VOLTAGE_OUT(8), "8 voltage outputs", false },
	{ "R-9028CH", 0x0084, CURRENT_OUT(8), "8 current outputs with HART", true },
	{ "R-9028C2H", 0x0051, CURRENT_OUT(8), "8 current outputs with HART", true },
	{ "R-9026C1H", 0x0052, CURRENT_OUT(6), "6 current outputs with HART", true },
	{ "R-9084", 0x00a0, RSERIES_COUNTER, 8, QUANTITY_FREQUENCY, counters, "8 counters", false },
	{ "R-PWM8", 0x00f0, RSERIES_PWM, 8, .description = "8 PWM outputs" },
};

#define TYPE_COUNT (sizeof(types) / sizeof(types[0]))

const struct rseries_type *rseries_type_at(size_t index)
{
	return index < TYPE_COUNT ? &types[index] : NULL;
}

static struct iorail_data shape(unsigned int channels, unsigned int bits)
{
	return (struct iorail_data){
		.type = bits == 1 ? IORAIL_DATA_BYTE : IORAIL_DATA_WORD,
		.channel_bits = (uint8_t)bits,
		.channels = (uint16_t)channels,
		.size = (uint16_t)(channels * bits / 8),
	};
}

void rseries_describe(const struct rseries_type *type, struct iorail_module *module)
{
	module->id = type->id;
	module->parameter_size = (uint16_t)rseries_parameter_size(type);
	module->memory_size = type->hart ? RSERIES_MAILBOX_BYTES : 0;
	module->input = module->output = (struct iorail_data){ 0 };
	if (type->kind & RSERIES_ANALOG)
		module->input = shape(rseries_flag_word(type, RSERIES_FLAG_WORDS), 16);
	else if (type->kind & (RSERIES_DI | RSERIES_COUNTER))
		module->input = shape(type->channels, type->kind == RSERIES_DI ? 1 : 32);
	if (type->kind & (RSERIES_DO | RSERIES_AO | RSERIES_PWM))
		module->output = shape(type->channels, type->kind == RSERIES_DO ? 1 : 16);
}

const struct rseries_type *rseries_type_of(const struct iorail_module *module)
{
	const struct rseries_type *type = types;
	struct iorail_module known;

	while (type < types + TYPE_COUNT && type->id != module->id)
		type++;
	if (type == types + TYPE_COUNT)
		return NULL;
	rseries_describe(type, &known);
	known.vendor = CATALOGUE_VENDOR;
	return catalogue_agrees(module, &known) ? type : NULL;
}

const struct rseries_choice *rseries_choose(const struct rseries_choice *choices, int32_t value)
{
	while (choices->label && choices->value != value)
		choices++;
	return choices->label ? choices : NULL;
}

int32_t rseries_lowest(const struct rseries_type *type, const struct rseries_choice *range)
{
	return type->quantity != QUANTITY_TEMPERATURE && range->low < 0 ? -RSERIES_FULL_SCALE : 0;
}

int32_t rseries_lowest_of_any(const struct rseries_type *type)
{
	int32_t lowest = 0;

	for (const struct rseries_choice *range = type->type_codes; range->label; range++)
		lowest = MIN(lowest, rseries_lowest(type, range));
	return lowest;
}
