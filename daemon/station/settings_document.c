// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/settings_document.h"

#include "common/hex.h"
#include "common/slots.h"
#include "daemon/station/shape.h"

#include <arpa/inet.h>
#include <jansson.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VERSION 1

/* The first two lines, in every version. The checksum is that of all that follows them. */
#define SEAL "{\n  \"crc32\": \"%08x\",\n"
#define SEAL_BYTES (sizeof(SEAL) - sizeof("%08x") + 8)
#define OPENING_BYTES (sizeof("{\n") - 1)

#define CRC32_POLYNOMIAL 0xedb88320U /* IEEE 802.3, reflected */

static uint32_t crc32_add(uint32_t crc, const void *data, size_t size)
{
	crc = ~crc;
	for (const uint8_t *byte = data; size--; byte++) {
		crc ^= *byte;
		for (unsigned int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? CRC32_POLYNOMIAL : 0);
	}
	return ~crc;
}

static uint32_t crc32_add_number(uint32_t crc, uint32_t number)
{
	number = htonl(number);
	return crc32_add(crc, &number, sizeof(number));
}

uint16_t settings_sum(const struct settings *settings)
{
	uint32_t crc = 0;

	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		const char *name = setting_specs[setting].name;

		if (settings->station.given & SETTING_BIT(setting))
			crc = crc32_add_number(crc32_add(crc, name, strlen(name)),
					       settings->station.values[setting]);
	}
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		const struct slot_settings *stored = &settings->slots[slot];

		if (!slot_has_settings(stored))
			continue;
		crc = crc32_add_number(crc, slot << 1 | stored->inactive);
		crc = crc32_add_number(crc, stored->type.id);
		if (stored->has_parameters)
			crc = crc32_add(crc, stored->parameters, stored->type.parameter_size);
	}
	return (uint16_t)(crc ^ crc >> 16);
}

/* Encoding. Jansson's calls take over what they are given, and fail if that is NULL. */

static json_t *encode_value(enum setting setting, uint32_t value)
{
	struct in_addr address = { htonl(value) };
	char text[INET_ADDRSTRLEN];

	if (!setting_specs[setting].dotted)
		return json_integer(value);
	return json_string(inet_ntop(AF_INET, &address, text, sizeof(text)));
}

static json_t *encode_station(const struct setting_values *station)
{
	json_t *object = json_object();

	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		if (station->given & SETTING_BIT(setting) &&
		    json_object_set_new(object, setting_specs[setting].name,
					encode_value(setting, station->values[setting]))) {
			json_decref(object);
			return NULL;
		}
	}
	return object;
}

static json_t *encode_slot(unsigned int slot, const struct slot_settings *stored)
{
	char inputs[SHAPE_TEXT_BYTES], outputs[SHAPE_TEXT_BYTES];
	char parameters[HEX_TEXT_BYTES(IORAIL_SERVICE_BYTES)];
	const struct module_type *type = &stored->type;

	hex_format(parameters, stored->parameters, type->parameter_size);
	return json_pack("{si s{sI si si ss ss} sb ss*}", "slot", slot, "module", "id",
			 (json_int_t)type->id, "vendor", type->vendor, "parameter_bytes",
			 type->parameter_size, "inputs", shape_format(inputs, &type->input),
			 "outputs", shape_format(outputs, &type->output), "inactive",
			 stored->inactive, "parameters",
			 stored->has_parameters ? parameters : NULL);
}

static json_t *encode_slots(const struct slot_settings *slots)
{
	json_t *array = json_array();

	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		if (slot_has_settings(&slots[slot]) &&
		    json_array_append_new(array, encode_slot(slot, &slots[slot]))) {
			json_decref(array);
			return NULL;
		}
	}
	return array;
}

char *settings_encode(const struct settings *settings)
{
	json_t *root = json_pack("{si so so}", "version", VERSION, "station",
				 encode_station(&settings->station), "slots",
				 encode_slots(settings->slots));
	char *plain = json_dumps(root, JSON_INDENT(2));
	char *text = NULL;

	if (plain) {
		const char *members = plain + OPENING_BYTES;
		uint32_t crc = crc32_add(crc32_add(0, members, strlen(members)), "\n", 1);

		if (asprintf(&text, SEAL "%s\n", crc, members) < 0)
			text = NULL;
	}
	free(plain);
	json_decref(root);
	return text;
}

/* Decoding */

__attribute__((format(printf, 2, 3))) static bool refuse(char *reason, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(reason, SETTINGS_REASON_BYTES, format, arguments);
	va_end(arguments);
	return false;
}

static bool within(json_int_t number, json_int_t min, json_int_t max)
{
	return number >= min && number <= max;
}

static bool decode_value(const json_t *json, const struct setting_spec *spec, uint32_t *value)
{
	struct in_addr address;

	if (!spec->dotted) {
		*value = (uint32_t)json_integer_value(json);
		return json_is_integer(json) && within(json_integer_value(json), 0, spec->max);
	}
	if (!json_is_string(json) || inet_pton(AF_INET, json_string_value(json), &address) != 1)
		return false;
	*value = ntohl(address.s_addr);
	return true;
}

static bool decode_station(json_t *object, struct setting_values *station, char *reason)
{
	const char *name;
	json_t *json;

	json_object_foreach(object, name, json) {
		enum setting setting = 0;
		uint32_t value;

		while (setting < SETTING_COUNT && strcmp(setting_specs[setting].name, name) != 0)
			setting++;
		if (setting == SETTING_COUNT)
			return refuse(reason, "the setting '%s' is unknown", name);
		if (!decode_value(json, &setting_specs[setting], &value))
			return refuse(reason, "the value of '%s' is out of range", name);
		setting_give(station, setting, value);
	}
	return true;
}

static bool decode_type(json_t *object, struct module_type *type)
{
	json_int_t id, vendor, size;
	const char *inputs, *outputs;

	if (json_unpack(object, "{sI sI sI ss ss !}", "id", &id, "vendor", &vendor,
			"parameter_bytes", &size, "inputs", &inputs, "outputs", &outputs))
		return false;
	type->id = (uint32_t)id;
	type->vendor = (uint16_t)vendor;
	type->parameter_size = (uint16_t)size;
	return within(id, 0, UINT32_MAX) && within(vendor, 0, UINT16_MAX) &&
	       within(size, 0, IORAIL_SERVICE_BYTES) && shape_parse(inputs, &type->input) &&
	       shape_parse(outputs, &type->output);
}

/* @last is the number of the slot before, and becomes this one's. */
static bool decode_slot(json_t *object, struct slot_settings *slots, json_int_t *last, char *reason)
{
	struct slot_settings stored = { 0 };
	const char *parameters = NULL;
	json_error_t error;
	json_t *module;
	json_int_t slot;
	int inactive;

	if (json_unpack_ex(object, &error, 0, "{sI so sb s?s !}", "slot", &slot, "module", &module,
			   "inactive", &inactive, "parameters", &parameters))
		return refuse(reason, "in a slot: %s", error.text);
	if (!within(slot, *last + 1, IORAIL_MAX_SLOT))
		return refuse(reason, "slot %lld is out of range or out of order", slot);
	if (!decode_type(module, &stored.type))
		return refuse(reason, "the module of slot %lld is of an unknown kind", slot);
	if (parameters && hex_parse(parameters, stored.parameters, sizeof(stored.parameters)) !=
				  stored.type.parameter_size)
		return refuse(reason, "the parameters of slot %lld do not fit its module", slot);

	stored.inactive = inactive;
	stored.has_parameters = parameters != NULL;
	if (slot_has_settings(&stored))
		slots[slot] = stored;
	*last = slot;
	return true;
}

static bool decode_root(json_t *root, struct settings *settings, char *reason)
{
	json_int_t version = json_integer_value(json_object_get(root, "version"));
	json_t *station, *slots;
	json_int_t last = 0;
	json_error_t error;

	if (version != VERSION)
		return refuse(reason, "its version is %lld, and this release reads up to %d",
			      version, VERSION);
	if (json_unpack_ex(root, &error, JSON_VALIDATE_ONLY, "{ss si so so !}", "crc32", "version",
			   "station", "slots"))
		return refuse(reason, "%s", error.text);
	station = json_object_get(root, "station");
	slots = json_object_get(root, "slots");
	if (!json_is_object(station) || !json_is_array(slots))
		return refuse(reason, "'station' is no object, or 'slots' no array");
	for (size_t i = 0; i < json_array_size(slots); i++) {
		if (!decode_slot(json_array_get(slots, i), settings->slots, &last, reason))
			return false;
	}
	return decode_station(station, &settings->station, reason);
}

static bool is_intact(const char *text, size_t length)
{
	char seal[SEAL_BYTES + 1];

	if (length < SEAL_BYTES || length > SETTINGS_DOCUMENT_MAX_BYTES)
		return false;
	snprintf(seal, sizeof(seal), SEAL, crc32_add(0, text + SEAL_BYTES, length - SEAL_BYTES));
	return memcmp(seal, text, SEAL_BYTES) == 0;
}

enum document_verdict settings_decode(const char *text, size_t length, struct settings *settings,
				      char reason[SETTINGS_REASON_BYTES])
{
	json_error_t error;
	json_t *root;
	bool understood;

	memset(settings, 0, sizeof(*settings));
	if (!is_intact(text, length)) {
		refuse(reason, length ? "its checksum does not match" : "it is empty");
		return DOCUMENT_DAMAGED;
	}
	root = json_loadb(text, length, JSON_REJECT_DUPLICATES, &error);
	understood = root ? decode_root(root, settings, reason) :
			    refuse(reason, "line %d: %s", error.line, error.text);
	json_decref(root);
	if (understood)
		return DOCUMENT_SOUND;
	memset(settings, 0, sizeof(*settings));
	return DOCUMENT_FOREIGN;
}
