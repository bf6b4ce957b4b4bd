// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/fields.h"

#include <arpa/inet.h>
#include <inttypes.h>
#include <stdio.h>

static json_t *value_json(const struct field *field, int64_t value)
{
	struct in_addr address = { htonl((uint32_t)value) };
	char text[INET_ADDRSTRLEN];

	if (field->type == FIELD_IPV4)
		return json_string(inet_ntop(AF_INET, &address, text, sizeof(text)));
	return field->type == FIELD_BOOLEAN ? json_boolean(value) : json_integer(value);
}

static json_t *choices_json(const struct field *field)
{
	json_t *choices = json_array();

	for (int i = 0; i < FIELD_MAX_CHOICES && field->choices[i].label[0]; i++)
		json_array_append_new(choices,
				      json_pack("{si ss}", "value", field->choices[i].value,
						"label", field->choices[i].label));
	return choices;
}

json_t *field_json(const struct field *field, int64_t value)
{
	static const char *const types[] = {
		[FIELD_INTEGER] = "integer", [FIELD_BOOLEAN] = "boolean", [FIELD_CHOICE] = "choice",
		[FIELD_FLAGS] = "flags",     [FIELD_IPV4] = "ipv4",
	};
	bool ranged = field->type == FIELD_INTEGER;

	return json_pack("{ss ss ss ss so so* so* ss* so* ss*}", "key", field->key, "label",
			 field->label, "group", field->group, "type", types[field->type], "value",
			 value_json(field, value), "min", ranged ? json_integer(field->min) : NULL,
			 "max", ranged ? json_integer(field->max) : NULL, "unit", field->unit,
			 "choices", field->choices[0].label[0] ? choices_json(field) : NULL, "help",
			 field->help);
}

static bool takes(const struct field *field, json_int_t number)
{
	if (field->type != FIELD_CHOICE)
		return number >= field->min && number <= field->max;
	for (int i = 0; i < FIELD_MAX_CHOICES && field->choices[i].label[0]; i++) {
		if (field->choices[i].value == number)
			return true;
	}
	return false;
}

bool field_decode(const struct field *field, const json_t *json, uint32_t *value, char *expected,
		  size_t size)
{
	json_int_t number = json_integer_value(json);
	struct in_addr address;

	if (field->type == FIELD_IPV4) {
		snprintf(expected, size, "an IPv4 address such as 192.168.0.10");
		if (!json_is_string(json) ||
		    inet_pton(AF_INET, json_string_value(json), &address) != 1)
			return false;
		*value = ntohl(address.s_addr);
		return true;
	}
	if (field->type == FIELD_BOOLEAN)
		snprintf(expected, size, "true or false");
	else if (field->type == FIELD_CHOICE)
		snprintf(expected, size, "the value of one of its choices");
	else
		snprintf(expected, size, "a whole number from %" PRId64 " to %" PRId64, field->min,
			 field->max);
	if (field->type == FIELD_BOOLEAN && json_is_boolean(json)) {
		*value = json_is_true(json);
		return true;
	}
	*value = (uint32_t)number;
	return json_is_integer(json) && takes(field, number);
}
