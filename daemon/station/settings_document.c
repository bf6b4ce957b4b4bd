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

		if (!stored->inactive && !stored->has_parameters && !stored->pairing)
			continue;
		crc = crc32_add_number(crc, stored->pairing << 8 | slot << 1 | stored->inactive);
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

json_t *document_encode_type(const struct module_type *type)
{
	char inputs[SHAPE_TEXT_BYTES], outputs[SHAPE_TEXT_BYTES];

	return json_pack("{sI si si ss ss}", "id", (json_int_t)type->id, "vendor", type->vendor,
			 "parameter_bytes", type->parameter_size, "inputs",
			 shape_format(inputs, &type->input), "outputs",
			 shape_format(outputs, &type->output));
}

static json_t *encode_slot(const struct settings *settings, unsigned int slot)
{
	const struct slot_settings *stored = &settings->slots[slot];
	char parameters[HEX_TEXT_BYTES(IORAIL_SERVICE_BYTES)];
	json_t *object;

	hex_format(parameters, stored->parameters, stored->type.parameter_size);
	object = json_pack("{si so sb so* ss*}", "slot", slot, "module",
			   document_encode_type(&stored->type), "inactive", stored->inactive,
			   "paired",
			   stored->pairing ? json_boolean(stored->pairing == PAIRING_PAIRED) : NULL,
			   "parameters", stored->has_parameters ? parameters : NULL);
	if (stored->has_labels &&
	    json_object_update_new(object,
				   json_pack("{so so}", "input_labels",
					     labels_encode(&settings->labels, slot, false),
					     "output_labels",
					     labels_encode(&settings->labels, slot, true)))) {
		json_decref(object);
		return NULL;
	}
	return object;
}

static json_t *encode_slots(const struct settings *settings)
{
	json_t *array = json_array();

	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		if (slot_has_settings(&settings->slots[slot]) &&
		    json_array_append_new(array, encode_slot(settings, slot))) {
			json_decref(array);
			return NULL;
		}
	}
	return array;
}

json_t *document_encode_settings(const struct settings *settings)
{
	return json_pack("{si so so}", "version", VERSION, "station",
			 encode_station(&settings->station), "slots", encode_slots(settings));
}

char *document_seal(json_t *root)
{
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

char *settings_encode(const struct settings *settings)
{
	return document_seal(document_encode_settings(settings));
}

/* Decoding */

bool document_refuse(char *reason, const char *format, ...)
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
			return document_refuse(reason, "the setting '%s' is unknown", name);
		if (!decode_value(json, &setting_specs[setting], &value))
			return document_refuse(reason, "the value of '%s' is out of range", name);
		setting_give(station, setting, value);
	}
	return true;
}

bool document_decode_type(json_t *object, struct module_type *type)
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

static bool decode_labels(json_t *object, struct settings *settings, unsigned int slot, bool output,
			  char *reason)
{
	struct slot_settings *stored = &settings->slots[slot];
	const struct iorail_data *shape = output ? &stored->type.output : &stored->type.input;
	const char *key;
	json_t *json;

	if (object && !json_is_object(object))
		return document_refuse(reason, "the labels of slot %u are no object", slot);
	json_object_foreach(object, key, json) {
		struct label_edit edit;
		unsigned int channel;
		const char *problem;

		memset(&edit, 0, sizeof(edit));
		if (!label_channel(key, shape, &channel))
			return document_refuse(reason, "slot %u has no channel '%s'", slot, key);
		problem = label_decode(json, shape, &edit);
		if (problem)
			return document_refuse(reason, "in slot %u: %s", slot, problem);
		edit.label.slot = (uint8_t)slot;
		edit.label.output = output;
		edit.label.channel = (uint16_t)channel;
		if (!labels_edit(&settings->labels, &edit))
			return document_refuse(reason, "it has more than %d labels", LABELS_MAX);
		stored->has_labels |= edit.label.name[0] || edit.label.scaled;
	}
	return true;
}

/* @last is the number of the slot before, and becomes this one's. */
static bool decode_slot(json_t *object, struct settings *settings, json_int_t *last, char *reason)
{
	struct slot_settings stored = { 0 };
	const char *parameters = NULL;
	json_error_t error;
	json_t *module, *inputs = NULL, *outputs = NULL;
	json_int_t slot;
	int inactive, paired = -1;

	if (json_unpack_ex(object, &error, 0, "{sI so sb s?b s?s s?o s?o !}", "slot", &slot,
			   "module", &module, "inactive", &inactive, "paired", &paired,
			   "parameters", &parameters, "input_labels", &inputs, "output_labels",
			   &outputs))
		return document_refuse(reason, "in a slot: %s", error.text);
	if (!within(slot, *last + 1, IORAIL_MAX_SLOT))
		return document_refuse(reason, "slot %lld is out of range or out of order", slot);
	if (!document_decode_type(module, &stored.type))
		return document_refuse(reason, "the module of slot %lld is of an unknown kind",
				       slot);
	if (parameters && hex_parse(parameters, stored.parameters, sizeof(stored.parameters)) !=
				  stored.type.parameter_size)
		return document_refuse(reason, "the parameters of slot %lld do not fit its module",
				       slot);

	stored.inactive = inactive;
	if (paired >= 0)
		stored.pairing = paired ? PAIRING_PAIRED : PAIRING_SINGLE;
	stored.has_parameters = parameters != NULL;
	settings->slots[slot] = stored;
	if (!decode_labels(inputs, settings, (unsigned int)slot, false, reason) ||
	    !decode_labels(outputs, settings, (unsigned int)slot, true, reason))
		return false;
	if (!slot_has_settings(&settings->slots[slot]))
		memset(&settings->slots[slot], 0, sizeof(stored));
	*last = slot;
	return true;
}

bool document_decode_settings(json_t *root, struct settings *settings, char *reason)
{
	json_int_t version = json_integer_value(json_object_get(root, "version"));
	json_t *station, *slots;
	json_int_t last = 0;
	json_error_t error;

	settings_clear(settings);
	if (version != VERSION)
		return document_refuse(reason,
				       "its version is %lld, and this release reads up to %d",
				       version, VERSION);
	if (json_unpack_ex(root, &error, JSON_VALIDATE_ONLY, "{ss si so so !}", "crc32", "version",
			   "station", "slots"))
		return document_refuse(reason, "%s", error.text);
	station = json_object_get(root, "station");
	slots = json_object_get(root, "slots");
	if (!json_is_object(station) || !json_is_array(slots))
		return document_refuse(reason, "'station' is no object, or 'slots' no array");
	for (size_t i = 0; i < json_array_size(slots); i++) {
		if (!decode_slot(json_array_get(slots, i), settings, &last, reason))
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

enum document_verdict document_open(const char *text, size_t length, json_t **root,
				    char reason[SETTINGS_REASON_BYTES])
{
	json_error_t error;

	*root = NULL;
	if (!is_intact(text, length)) {
		document_refuse(reason, length ? "its checksum does not match" : "it is empty");
		return DOCUMENT_DAMAGED;
	}
	*root = json_loadb(text, length, JSON_REJECT_DUPLICATES, &error);
	if (*root)
		return DOCUMENT_SOUND;
	document_refuse(reason, "line %d: %s", error.line, error.text);
	return DOCUMENT_FOREIGN;
}

enum document_verdict settings_decode(const char *text, size_t length, struct settings *settings,
				      char reason[SETTINGS_REASON_BYTES])
{
	json_t *root;
	enum document_verdict verdict = document_open(text, length, &root, reason);

	if (verdict == DOCUMENT_SOUND && !document_decode_settings(root, settings, reason))
		verdict = DOCUMENT_FOREIGN;
	json_decref(root);
	if (verdict != DOCUMENT_SOUND)
		settings_clear(settings);
	return verdict;
}
