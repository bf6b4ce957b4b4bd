// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/labels.h"

#include "common/log.h"
#include "common/parse.h"

#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define LARGEST_VALUE 1e15

static uint32_t rank(unsigned int slot, bool output, unsigned int channel)
{
	return slot << 17 | (unsigned int)output << 16 | channel;
}

static uint32_t rank_of(const struct label *label)
{
	return rank(label->slot, label->output, label->channel);
}

/* The index of the first label that does not come before @wanted. */
static size_t place_of(const struct labels *labels, uint32_t wanted)
{
	size_t low = 0, high = labels->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (rank_of(&labels->entries[middle]) < wanted)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

const struct label *labels_find(const struct labels *labels, unsigned int slot, bool output,
				unsigned int channel)
{
	uint32_t wanted = rank(slot, output, channel);
	size_t place = place_of(labels, wanted);

	if (place == labels->count || rank_of(&labels->entries[place]) != wanted)
		return NULL;
	return &labels->entries[place];
}

bool labels_edit(struct labels *labels, const struct label_edit *edit)
{
	const struct label *given = &edit->label;
	const struct label *old = labels_find(labels, given->slot, given->output, given->channel);
	size_t place = place_of(labels, rank_of(given));
	size_t had = old != NULL, has;
	struct label label;

	/* Bytewise, as settings are compared. */
	memcpy(&label, given, sizeof(label));
	if (old && !edit->of_name)
		memcpy(label.name, old->name, sizeof(label.name));
	if (old && !edit->of_scale) {
		label.scaled = old->scaled;
		label.scale = old->scale;
	}
	has = label.name[0] || label.scaled;
	if (labels->count - had + has > LABELS_MAX)
		return false;
	memmove(labels->entries + place + has, labels->entries + place + had,
		(labels->count - place - had) * sizeof(label));
	labels->count = labels->count - had + has;
	if (has)
		memcpy(&labels->entries[place], &label, sizeof(label));
	return true;
}

void labels_drop(struct labels *labels, uint64_t slots)
{
	size_t kept = 0;

	for (size_t i = 0; slots && i < labels->count; i++) {
		if (!(slots & IORAIL_SLOT_BIT(labels->entries[i].slot)))
			memmove(&labels->entries[kept++], &labels->entries[i],
				sizeof(struct label));
	}
	if (slots)
		labels->count = kept;
}

uint64_t labels_slots(const struct labels *labels)
{
	uint64_t slots = 0;

	for (size_t i = 0; i < labels->count; i++)
		slots |= IORAIL_SLOT_BIT(labels->entries[i].slot);
	return slots;
}

json_t *scale_encode(const struct scale *scale)
{
	return json_pack("{sI sI sf sf}", "raw_low", (json_int_t)scale->raw_low, "raw_high",
			 (json_int_t)scale->raw_high, "low", scale->low, "high", scale->high);
}

static json_t *label_encode(const struct label *label)
{
	if (!label->scaled)
		return json_pack("{ss}", "name", label->name);
	return json_pack("{ss ss so}", "name", label->name, "unit", label->scale.unit, "scale",
			 scale_encode(&label->scale));
}

json_t *labels_encode(const struct labels *labels, unsigned int slot, bool output)
{
	size_t end = place_of(labels, rank(slot, output, UINT16_MAX));
	json_t *object = json_object();

	for (size_t i = place_of(labels, rank(slot, output, 0)); i < end; i++) {
		char key[sizeof("65535")];

		snprintf(key, sizeof(key), "%u", labels->entries[i].channel);
		if (json_object_set_new(object, key, label_encode(&labels->entries[i]))) {
			json_decref(object);
			return NULL;
		}
	}
	return object;
}

bool label_channel(const char *key, const struct iorail_data *shape, unsigned int *channel)
{
	/* One spelling for each, so that no channel can be given twice. */
	return shape->channels && (key[0] != '0' || !key[1]) && !key[strspn(key, "0123456789")] &&
	       parse_number(key, 0, shape->channels - 1U, channel);
}

static bool copy_text(char *to, size_t size, const char *text)
{
	return strcmp(log_escape(to, size, text), text) == 0;
}

static const char *decode_scale(json_t *object, unsigned int bits, struct scale *scale)
{
	json_int_t raw_low, raw_high, least = 0, most = (INT64_C(1) << bits) - 1;

	if (json_unpack(object, "{sI sI sF sF !}", "raw_low", &raw_low, "raw_high", &raw_high,
			"low", &scale->low, "high", &scale->high))
		return "a scale has the whole numbers raw_low and raw_high, and the numbers low "
		       "and high";
	scale->raw_low = raw_low;
	scale->raw_high = raw_high;
	if (scale_is_signed(scale)) {
		most /= 2;
		least = -most - 1;
	}
	if (raw_low < least || raw_high > most)
		return "raw_low or raw_high is more than the channel can hold";
	if (raw_low >= raw_high)
		return "raw_low must be below raw_high";
	if (scale->low == scale->high || fabs(scale->low) > LARGEST_VALUE ||
	    fabs(scale->high) > LARGEST_VALUE)
		return "low and high must differ, and lie between -1e15 and 1e15";
	return NULL;
}

const char *label_decode(json_t *object, const struct iorail_data *shape, struct label_edit *edit)
{
	struct label *label = &edit->label;
	const char *name = NULL, *unit = "";
	json_t *scale = NULL;

	if (json_unpack(object, "{s?s s?s s?o !}", "name", &name, "unit", &unit, "scale", &scale))
		return "a label is an object with the texts name and unit, a scale, and no more";
	edit->of_name = name;
	edit->of_scale = scale;
	label->scaled = scale && !json_is_null(scale);
	if (name && !copy_text(label->name, sizeof(label->name), name))
		return "a name has at most 63 bytes, and no control character";
	if (!label->scaled)
		return *unit ? "a unit needs a scale" : NULL;
	if (shape->type != IORAIL_DATA_WORD)
		return "only an analog channel can have a scale";
	if (!copy_text(label->scale.unit, sizeof(label->scale.unit), unit))
		return "a unit has at most 15 bytes, and no control character";
	return decode_scale(scale, shape->channel_bits, &label->scale);
}
