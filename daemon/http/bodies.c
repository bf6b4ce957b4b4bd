// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/bodies.h"

#include "daemon/http/fields.h"
#include "daemon/station/bits.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SEPARATORS " /"
#define HEX_DIGITS "0123456789abcdefABCDEF"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define EXPECTED_BYTES 64

__attribute__((format(printf, 2, 3))) static bool object_to(char *problem, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(problem, PROBLEM_BYTES, format, arguments);
	va_end(arguments);
	return false;
}

json_t *body_object(const char *text, size_t length, char *problem)
{
	json_error_t error;
	json_t *body = json_loadb(text, length, JSON_REJECT_DUPLICATES, &error);

	if (json_is_object(body))
		return body;
	object_to(problem, "The body is no JSON object: %s.", body ? "it is an array" : error.text);
	json_decref(body);
	return NULL;
}

bool body_take_layout(json_t *body, uint64_t *layout, char *problem)
{
	const json_t *given = json_object_get(body, "layout");

	if (!given)
		return true;
	if (!json_is_integer(given))
		return object_to(problem, "layout: expected a whole number.");
	*layout = (uint64_t)json_integer_value(given);
	json_object_del(body, "layout");
	return true;
}

static void patch_bits(struct patch *patch, struct bit_range place, uint32_t value)
{
	static const uint8_t ones[] = { 0xff, 0xff, 0xff, 0xff };
	const uint8_t bytes[] = { (uint8_t)value, (uint8_t)(value >> 8), (uint8_t)(value >> 16),
				  (uint8_t)(value >> 24) };

	bits_copy(patch->values, place.first, bytes, 0, place.count);
	bits_copy(patch->mask, place.first, ones, 0, place.count);
}

bool hex_entry_parse(const char *text, unsigned int width, size_t size, struct patch *patch,
		     char *problem)
{
	const char *unit = width == 1 ? "byte" : "word";
	bool any = false;

	memset(patch, 0, sizeof(*patch));
	for (size_t at = 0; *text; at += width) {
		size_t digits = strcspn(text, SEPARATORS);
		uint32_t value;
		size_t room;

		if (!digits) {
			text++;
			continue;
		}
		if (digits > 2 * width || strspn(text, HEX_DIGITS) != digits)
			return object_to(
				problem,
				"'%.*s' is no %s: expected up to %u hexadecimal digits, and "
				"then a space.",
				digits > 16 ? 16 : (int)digits, text, unit, 2 * width);
		value = (uint32_t)strtoul(text, NULL, 16);
		room = at >= size ? 0 : size - at < width ? size - at : width;
		if (!room || value >> 8 * room)
			return object_to(problem, "'%.*s' lies past the end: there %s %zu byte%s.",
					 (int)digits, text, size == 1 ? "is" : "are", size,
					 size == 1 ? "" : "s");
		patch_bits(patch,
			   (struct bit_range){ (unsigned int)at * 8, (unsigned int)room * 8 },
			   value);
		any = true;
		text += digits + (text[digits] != '\0');
	}
	return any || object_to(problem, "The entry is blank, and would change nothing.");
}

bool body_image(json_t *body, size_t size, struct patch *patch, char *problem)
{
	const char *hex, *unit = "byte";
	json_error_t error;

	if (json_unpack_ex(body, &error, 0, "{ss s?s !}", "hex", &hex, "unit", &unit))
		return object_to(problem, "Expected the texts hex and unit: %s.", error.text);
	if (strcmp(unit, "byte") != 0 && strcmp(unit, "word") != 0)
		return object_to(problem, "unit: expected byte or word, not '%s'.", unit);
	return hex_entry_parse(hex, unit[0] == 'w' ? 2 : 1, size, patch, problem);
}

/* Returns the member @name if it is the only one, and an object that is not empty. */
static json_t *sole_object(json_t *body, const char *name)
{
	json_t *member = json_object_get(body, name);

	return json_object_size(body) == 1 && json_object_size(member) ? member : NULL;
}

static bool raw_value(const json_t *json, unsigned int bits, const char *key, uint32_t *raw,
		      char *problem)
{
	json_int_t most = (INT64_C(1) << bits) - 1, least = bits >= 16 ? -most / 2 - 1 : 0;
	json_int_t number = json_is_true(json) ? 1 : json_integer_value(json);

	*raw = (uint32_t)number;
	if ((json_is_integer(json) || (bits == 1 && json_is_boolean(json))) && number >= least &&
	    number <= most)
		return true;
	return object_to(problem, "Output %s: expected a whole number from %lld to %lld.", key,
			 least, most);
}

static bool scaled_value(const json_t *json, const struct scale *scale, const char *key,
			 uint32_t *raw, char *problem)
{
	double share = (json_number_value(json) - scale->low) / (scale->high - scale->low);

	if (!json_is_number(json) || !(share >= 0 && share <= 1))
		return object_to(problem, "Output %s: expected a number from %g to %g%s%s.", key,
				 scale->low, scale->high, *scale->unit ? " " : "", scale->unit);
	*raw = (uint32_t)(scale->raw_low +
			  llround(share * (double)(scale->raw_high - scale->raw_low)));
	return true;
}

bool body_outputs(json_t *body, const struct station_report *report, unsigned int slot,
		  struct patch *patch, char *problem)
{
	const struct iorail_data *shape = report_shape(report, slot, DIRECTION_OUTPUT);
	json_t *scaled = sole_object(body, "values");
	json_t *channels = scaled ?: sole_object(body, "channels");
	unsigned int bits = shape->channel_bits;
	const char *key;
	json_t *json;

	if (!shape->channels)
		return object_to(problem, "Slot %u has no outputs.", slot);
	if (json_object_get(body, "hex"))
		return body_image(body, shape->size, patch, problem);
	if (!channels)
		return object_to(problem,
				 "Expected one of channels, values and hex, and not empty.");
	memset(patch, 0, sizeof(*patch));
	json_object_foreach(channels, key, json) {
		unsigned int channel;
		struct scale scale;
		uint32_t raw = 0;

		if (!label_channel(key, shape, &channel))
			return object_to(problem, "Slot %u has outputs 0 to %u, and no '%s'.", slot,
					 shape->channels - 1U, key);
		if (scaled && !report_scale(report, slot, DIRECTION_OUTPUT, channel, &scale))
			return object_to(problem, "Output %s has no scale: give its raw value.",
					 key);
		if (scaled ? !scaled_value(json, &scale, key, &raw, problem) :
			     !raw_value(json, bits, key, &raw, problem))
			return false;
		patch_bits(patch, (struct bit_range){ channel * bits, bits }, raw);
	}
	return true;
}

bool body_parameters(json_t *body, const struct iorail_module *module, struct patch *patch,
		     char *problem)
{
	json_t *fields = sole_object(body, "fields");
	struct parameter parameter;

	if (json_object_get(body, "hex"))
		return body_image(body, module->parameter_size, patch, problem);
	if (!fields)
		return object_to(problem, "Expected one of fields and hex, and not empty.");
	memset(patch, 0, sizeof(*patch));
	for (unsigned int index = 0; parameter_at(module, index, &parameter); index++) {
		const json_t *json = json_object_get(fields, parameter.field.key);
		char expected[EXPECTED_BYTES];
		uint32_t value;

		if (!json)
			continue;
		if (!field_decode(&parameter.field, json, &value, expected, sizeof(expected)))
			return object_to(problem, "%s: expected %s.", parameter.field.key,
					 expected);
		patch_bits(patch, parameter.place, value);
		json_object_del(fields, parameter.field.key);
	}
	return !json_object_size(fields) ||
	       object_to(problem, "This module has no parameter '%s'.",
			 json_object_iter_key(json_object_iter(fields)));
}

static bool add_labels(json_t *labels, unsigned int slot, bool output,
		       const struct iorail_data *shape, struct label_edits *edits, char *problem)
{
	const char *side = output ? "output" : "input";
	const char *key;
	json_t *json;

	if (labels && !json_is_object(labels))
		return object_to(problem, "%ss: expected labels by channel number.", side);
	json_object_foreach(labels, key, json) {
		struct label_edit *edit = &edits->edits[edits->count++];
		unsigned int channel;
		const char *wrong;

		if (!label_channel(key, shape, &channel))
			return object_to(problem, "Slot %u has no %s '%s'.", slot, side, key);
		wrong = label_decode(json, shape, edit);
		if (wrong)
			return object_to(problem, "For %s %s: %s.", side, key, wrong);
		edit->label.slot = (uint8_t)slot;
		edit->label.output = output;
		edit->label.channel = (uint16_t)channel;
	}
	return true;
}

struct label_edits *body_labels(json_t *body, unsigned int slot, const struct iorail_module *module,
				char *problem)
{
	json_t *inputs = NULL, *outputs = NULL;
	struct label_edits *edits;
	json_error_t error;

	if (json_unpack_ex(body, &error, 0, "{s?o s?o !}", "inputs", &inputs, "outputs",
			   &outputs)) {
		object_to(problem, "Expected inputs and outputs: %s.", error.text);
		return NULL;
	}
	edits = calloc(1, sizeof(*edits) + (json_object_size(inputs) + json_object_size(outputs)) *
						   sizeof(edits->edits[0]));
	if (!edits)
		object_to(problem, "There is no memory for so many labels.");
	else if (add_labels(inputs, slot, false, &module->input, edits, problem) &&
		 add_labels(outputs, slot, true, &module->output, edits, problem))
		return edits;
	free(edits);
	return NULL;
}

bool body_settings(json_t *body, const struct station_config *config,
		   struct station_request *request, char *problem)
{
	for (enum setting setting = 0; setting < SETTING_COUNT; setting++) {
		const char *unavailable = setting_unavailable(config, setting);
		const json_t *json = json_object_get(body, setting_specs[setting].name);
		char expected[EXPECTED_BYTES];
		struct field field;
		uint32_t value;

		if (!json || !setting_field(setting, &field))
			continue;
		if (json_is_null(json))
			request->forgotten |= SETTING_BIT(setting);
		else if (unavailable)
			return object_to(problem, "%s cannot be set. %s", field.key, unavailable);
		else if (field_decode(&field, json, &value, expected, sizeof(expected)))
			setting_give(&request->changes, setting, value);
		else
			return object_to(problem, "%s: expected %s.", field.key, expected);
		json_object_del(body, field.key);
	}
	return !json_object_size(body) || object_to(problem, "There is no setting '%s'.",
						    json_object_iter_key(json_object_iter(body)));
}

size_t body_plain_text(char *text, size_t length)
{
	size_t mark = sizeof(BYTE_ORDER_MARK) - 1, kept = 0;

	for (size_t i = length >= mark && !memcmp(text, BYTE_ORDER_MARK, mark) ? mark : 0;
	     i < length; i++) {
		if (text[i] != '\r' || i + 1 == length || text[i + 1] != '\n')
			text[kept++] = text[i];
	}
	return kept;
}
