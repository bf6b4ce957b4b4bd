// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/pin.h"

#include "common/hex.h"
#include "common/inifile.h"
#include "common/log.h"
#include "common/slots.h"
#include "daemon/station/settings.h"
#include "daemon/station/shape.h"
#include "daemon/station/state_dir.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* What the INI reader would take for a comment or a quote, and the escape itself. */
#define ESCAPED ";#\"\\"

/* A [slot N] section. */
struct pinned_slot {
	char name[IORAIL_NAME_BYTES];
	uint32_t id, vendor, parameter_bytes;
	struct iorail_data inputs, outputs;
};

struct pinned_rack {
	struct pinned_slot slots[IORAIL_SLOT_ARRAY];
};

/* A name is only shown, so none is worth a fault: it is cut and cleaned as the rail would. */
static bool parse_name(struct inifile *file, const struct inifile_key *key, const char *value,
		       void *field)
{
	char *name = field;

	(void)file;
	for (size_t length = 0; *value && length < key->size - 1; length++) {
		uint8_t letter = (uint8_t)*value++;

		if (letter == '\\' && value[0] == 'x' && value[1] && value[2]) {
			const char digits[] = { value[1], value[2], '\0' };

			if (hex_parse(digits, &letter, 1) == 1)
				value += 3;
		}
		name[length] = (char)(isprint(letter) ? letter : '?');
	}
	return true;
}

static bool parse_shape(struct inifile *file, const struct inifile_key *key, const char *value,
			void *field)
{
	(void)key;
	return shape_parse(value, field) ||
	       inifile_expected(file, "'none', or channels such as '16 x 1 bit, byte data'");
}

#define SLOT(member) INIFILE_FIELD(struct pinned_slot, member)

static const struct inifile_key slot_keys[] = {
	{ "name", parse_name, SLOT(name) },
	{ "id", inifile_number, SLOT(id), .min = 1, .max = UINT32_MAX - 1, .required = true },
	{ "vendor", inifile_number, SLOT(vendor), .max = UINT16_MAX, .required = true },
	{ "parameter_bytes", inifile_number, SLOT(parameter_bytes), .max = IORAIL_SERVICE_BYTES,
	  .required = true },
	{ "inputs", parse_shape, SLOT(inputs), .required = true },
	{ "outputs", parse_shape, SLOT(outputs), .required = true },
	{ .name = NULL },
};

static const struct inifile_section sections[] = {
	{ "slot", slot_keys, INIFILE_FIELD(struct pinned_rack, slots[0]), .last = IORAIL_MAX_SLOT,
	  .required = true },
	{ .name = NULL },
};

void pin_load(const char *state_dir, struct pin *pin)
{
	static const struct inifile_format format = { .sections = sections };
	char path[PATH_MAX], error[INIFILE_ERROR_BYTES];
	struct pinned_rack rack = { 0 };
	struct stat status;

	memset(pin, 0, sizeof(*pin));
	if (state_dir_path(path, state_dir, PIN_FILE) ||
	    (lstat(path, &status) && (errno == ENOENT || errno == ENOTDIR)))
		return;
	if (!inifile_read(path, &format, &rack, error)) {
		log_line("%s", error);
		pin->state = PIN_DAMAGED;
		return;
	}
	pin->state = PIN_SET;
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		const struct pinned_slot *pinned = &rack.slots[slot];

		if (!pinned->id)
			continue;
		pin->slots |= IORAIL_SLOT_BIT(slot);
		pin->modules[slot] = (struct iorail_module){
			.id = pinned->id,
			.vendor = (uint16_t)pinned->vendor,
			.parameter_size = (uint16_t)pinned->parameter_bytes,
			.input = pinned->inputs,
			.output = pinned->outputs,
		};
		memcpy(pin->modules[slot].name, pinned->name, sizeof(pinned->name));
	}
}

static void print_slot(FILE *stream, unsigned int slot, const struct iorail_module *module)
{
	char inputs[SHAPE_TEXT_BYTES], outputs[SHAPE_TEXT_BYTES];

	fprintf(stream, "\n[slot %u]\n", slot);
	if (module->name[0]) {
		fputs("name = \"", stream);
		for (const char *letter = module->name; *letter; letter++)
			fprintf(stream, strchr(ESCAPED, *letter) ? "\\x%02x" : "%c", *letter);
		fputs("\"\n", stream);
	}
	fprintf(stream, "id = 0x%04x\nvendor = %u\nparameter_bytes = %u\n", module->id,
		module->vendor, module->parameter_size);
	fprintf(stream, "inputs = %s\noutputs = %s\n", shape_format(inputs, &module->input),
		shape_format(outputs, &module->output));
}

int pin_save(const char *state_dir, const struct iorail_modules *scan)
{
	char *text = NULL;
	size_t length;
	FILE *stream = open_memstream(&text, &length);
	int error;

	if (!stream)
		return -ENOMEM;
	fputs("; The rack that ioraild expects, from 'iorailctl pin'. Names are not compared.\n",
	      stream);
	for_each_slot(slot, scan->status.slots)
		print_slot(stream, slot, &scan->modules[slot]);
	error = ferror(stream);
	error = fclose(stream) || error ? -ENOMEM : state_dir_replace(state_dir, PIN_FILE, text);
	free(text);
	return error;
}

/* A name's first word is the type, as in "M12DF, 16DI, 24Vdc". */
static const char *label(char text[IORAIL_NAME_BYTES], const struct iorail_module *module)
{
	int length = (int)strcspn(module->name, ",");

	snprintf(text, IORAIL_NAME_BYTES, "%.*s%s(0x%04x)", length > 40 ? 40 : length, module->name,
		 length ? " " : "", module->id);
	return text;
}

static void describe(const struct pin *pin, const struct iorail_modules *scan, uint64_t wrong,
		     char text[PIN_FAULT_TEXT])
{
	char expected[IORAIL_NAME_BYTES], found[IORAIL_NAME_BYTES], more[32] = "";
	unsigned int slot = next_slot(wrong, 0);
	int others = __builtin_popcountll(wrong) - 1;

	label(expected, &pin->modules[slot]);
	label(found, &scan->modules[slot]);
	if (others)
		snprintf(more, sizeof(more), "; %d more slot%s", others,
			 others == 1 ? " differs" : "s differ");
	if (!(scan->status.slots & IORAIL_SLOT_BIT(slot)))
		snprintf(text, PIN_FAULT_TEXT, "not-as-pinned: slot %u is missing its %s%s", slot,
			 expected, more);
	else if (!(pin->slots & IORAIL_SLOT_BIT(slot)))
		snprintf(text, PIN_FAULT_TEXT, "not-as-pinned: slot %u holds an extra %s%s", slot,
			 found, more);
	else
		snprintf(text, PIN_FAULT_TEXT, "not-as-pinned: slot %u holds %s%s in place of %s%s",
			 slot, strcmp(found, expected) ? "" : "another kind of ", found, expected,
			 more);
}

bool pin_allows(const struct pin *pin, const struct iorail_modules *scan, uint64_t *wrong,
		char text[PIN_FAULT_TEXT])
{
	*wrong = 0;
	text[0] = '\0';
	if (pin->state == PIN_NONE)
		return true;
	if (pin->state == PIN_DAMAGED) {
		snprintf(text, PIN_FAULT_TEXT,
			 "not-as-pinned: " PIN_FILE " cannot be read; run 'iorailctl pin' again");
		return false;
	}

	*wrong = pin->slots ^ scan->status.slots;
	for_each_slot(slot, pin->slots & scan->status.slots) {
		struct module_type type = module_type_of(&pin->modules[slot]);

		if (!module_is_of_type(&scan->modules[slot], &type))
			*wrong |= IORAIL_SLOT_BIT(slot);
	}
	if (*wrong)
		describe(pin, scan, *wrong, text);
	return !*wrong;
}
