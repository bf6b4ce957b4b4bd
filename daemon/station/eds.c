// SPDX-License-Identifier: GPL-2.0
#include "daemon/station/eds.h"

#include "common/slots.h"
#include "daemon/station/identity.h"

#include <inttypes.h>
#include <sys/param.h>

#define USUAL_RPI_US 10000
#define NAME_BYTES 48

enum parameter {
	PARAMETER_RPI = 1,
	PARAMETER_INPUT_SIZE,
	PARAMETER_OUTPUT_SIZE,
	PARAMETER_FIRST_MEMBER = 10,
};

/* A connection's first mask: class 1, cyclic or on a change of state, and its kind. */
#define TRANSPORT 0x00030002
#define LISTEN_ONLY (1U << 24)
#define INPUT_ONLY (1U << 25)
#define EXCLUSIVE_OWNER (1U << 26)

/* Its second: fixed sizes, scheduled, O->T point-to-point, T->O that or multicast; the formats. */
#define CHOICES 0x44640005
#define CONSUMED_FORMAT_SHIFT 8
#define PRODUCED_FORMAT_SHIFT 12

enum format {
	FORMAT_MODELESS = 0,
	FORMAT_HEARTBEAT = 3,
	FORMAT_RUN_IDLE = 4,
};

struct data_type {
	unsigned int code, bits;
	int64_t min, max;
};

static const struct data_type type_bool = { 0xc1, 1, 0, 1 };
static const struct data_type type_int = { 0xc3, 16, INT16_MIN, INT16_MAX };
static const struct data_type type_dint = { 0xc4, 32, INT32_MIN, INT32_MAX };
static const struct data_type type_usint = { 0xc6, 8, 0, UINT8_MAX };
static const struct data_type type_byte = { 0xd1, 8, 0, UINT8_MAX };
static const struct data_type type_word = { 0xd2, 16, 0, UINT16_MAX };

#define CODE_UINT 0xc7
#define CODE_UDINT 0xc8

static const struct {
	const char *noun, *title;
	enum assembly assembly;
} sides[DIRECTION_COUNT] = {
	[DIRECTION_INPUT] = { "input", "Inputs", ASSEMBLY_INPUTS },
	[DIRECTION_OUTPUT] = { "output", "Outputs", ASSEMBLY_OUTPUTS },
};

/* One named piece of an image. */
struct member {
	unsigned int number; /* of its parameter */
	unsigned int first_bit;
	const struct data_type *type;
	char name[NAME_BYTES];
	const char *help;
};

struct walk {
	FILE *file;
	void (*visit)(struct walk *walk, const struct member *member);
	unsigned int number; /* of the next member */
	unsigned int end_bit; /* of the last */
};

static void put_string(FILE *file, const char *text)
{
	fputc('"', file);
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			fputc('\\', file);
		fputc(*text >= ' ' && *text <= '~' ? *text : '?', file);
	}
	fputc('"', file);
}

static void put_parameter(FILE *file, const struct member *member, const char *unit, int64_t usual)
{
	const struct data_type *type = member->type;

	fprintf(file, "    Param%u = 0, , , 0x0000, 0x%02X, %u, \"%s\", \"%s\",\n        ",
		member->number, type->code, howmany(type->bits, 8), member->name, unit);
	put_string(file, member->help);
	fprintf(file, ",\n        %" PRId64 ", %" PRId64 ", %" PRId64 ", , , , , , , , , ;\n",
		type->min, type->max, usual);
}

/* Digital channels go by the byte, unless their module's data is packed by the bit. */
static const struct data_type *member_type(const struct iorail_data *shape)
{
	switch (shape->channel_bits) {
	case 1:
		return shape->type == IORAIL_DATA_BIT ? &type_bool : &type_byte;
	case 8:
		return &type_usint;
	case 16:
		return &type_int;
	default:
		return &type_dint;
	}
}

static void visit(struct walk *walk, struct member *member)
{
	member->number = walk->number++;
	walk->visit(walk, member);
	walk->end_bit = member->first_bit + member->type->bits;
}

static void walk_slot(struct walk *walk, const struct eds_rack *rack, enum direction direction,
		      unsigned int slot)
{
	const struct iorail_module *module = &rack->modules[slot];
	const struct iorail_data *shape =
		direction == DIRECTION_INPUT ? &module->input : &module->output;
	struct member member = { .type = member_type(shape), .help = module->name };
	unsigned int step = member.type->bits / shape->channel_bits;

	for (unsigned int channel = 0; channel < shape->channels; channel += step) {
		unsigned int last = MIN(channel + step, shape->channels) - 1;

		if (last == channel)
			snprintf(member.name, sizeof(member.name), "Slot %u %s %u", slot,
				 sides[direction].noun, channel);
		else
			snprintf(member.name, sizeof(member.name), "Slot %u %ss %u-%u", slot,
				 sides[direction].noun, channel, last);
		member.first_bit = rack->layout->images[direction].places[slot].first +
				   channel * shape->channel_bits;
		visit(walk, &member);
	}
}

/* In the order of the image, which if compressed is not that of the slots. */
static void walk_image(struct walk *walk, const struct eds_rack *rack, enum direction direction)
{
	const struct image_layout *image = &rack->layout->images[direction];
	struct member status = { .type = &type_word, .name = "Status word", .help = "" };

	walk->end_bit = 0;
	if (direction == DIRECTION_INPUT && rack->layout->mode.status_word)
		visit(walk, &status);
	for (uint64_t left = image->slots; left;) {
		unsigned int lowest = next_slot(left, 0);

		for_each_slot(slot, left) {
			if (image->places[slot].first < image->places[lowest].first)
				lowest = slot;
		}
		walk_slot(walk, rack, direction, lowest);
		left &= ~IORAIL_SLOT_BIT(lowest);
	}
}

static void put_member_parameter(struct walk *walk, const struct member *member)
{
	put_parameter(walk->file, member, "", 0);
}

static void put_padding(struct walk *walk, unsigned int up_to_bit)
{
	if (up_to_bit > walk->end_bit)
		fprintf(walk->file, ",\n        %u, ", up_to_bit - walk->end_bit);
}

static void put_member_reference(struct walk *walk, const struct member *member)
{
	put_padding(walk, member->first_bit);
	fprintf(walk->file, ",\n        %u, Param%u", member->type->bits, member->number);
}

static void put_heading(FILE *file, const struct eds_rack *rack)
{
	const struct identity *identity = &rack->profile->identity;
	const unsigned int *bytes = rack->assemblies.bytes;

	fprintf(file,
		"$ Written by iorail for one rack. Another rack needs a file of its own.\n\n"
		"[File]\n"
		"    DescText = \"iorail, profile %s, %u input and %u output bytes\";\n"
		"    CreateDate = %02x-%02x-%04x;\n"
		"    CreateTime = 00:00:00;\n"
		"    Revision = 1.1;\n\n",
		rack->profile->name, bytes[DIRECTION_INPUT], bytes[DIRECTION_OUTPUT],
		IDENTITY_RELEASE_DATE >> 8 & 0xff, IDENTITY_RELEASE_DATE & 0xff,
		IDENTITY_RELEASE_DATE >> 16);
	fprintf(file,
		"[Device]\n"
		"    VendCode = %u;\n"
		"    VendName = \"%s\";\n"
		"    ProdType = %u;\n"
		"    ProdTypeStr = \"Communications Adapter\";\n"
		"    ProdCode = %u;\n"
		"    MajRev = %u;\n"
		"    MinRev = %u;\n"
		"    ProdName = \"%s\";\n"
		"    Catalog = \"iorail-%s\";\n\n"
		"[Device Classification]\n"
		"    Class1 = EtherNetIP;\n",
		identity->vendor, identity->vendor_name, identity->device_type,
		identity->product_code, IDENTITY_MAJOR_REVISION, IDENTITY_MINOR_REVISION,
		identity->product_name, rack->profile->name);
}

/* The sizes can be edited, since a tool keeps only one file for all racks of one identity. */
static void put_parameters(FILE *file, const struct eds_rack *rack)
{
	const struct assemblies *assemblies = &rack->assemblies;
	const struct data_type rpi = { CODE_UDINT, 32, assemblies->min_rpi_us,
				       ASSEMBLY_MAX_RPI_US };
	const struct data_type size = { CODE_UINT, 16, 0, rack->profile->max_bytes };
	struct walk walk = { file, put_member_parameter, .number = PARAMETER_FIRST_MEMBER };

	fputs("\n[Params]\n", file);
	put_parameter(
		file,
		&(struct member){ PARAMETER_RPI, 0, &rpi, "RPI", "Requested packet interval" },
		"microseconds", MAX(assemblies->min_rpi_us, USUAL_RPI_US));
	put_parameter(file,
		      &(struct member){ PARAMETER_INPUT_SIZE, 0, &size, "Input size",
					"Must be the rack's" },
		      "bytes", assemblies->bytes[DIRECTION_INPUT]);
	put_parameter(file,
		      &(struct member){ PARAMETER_OUTPUT_SIZE, 0, &size, "Output size",
					"Must be the rack's" },
		      "bytes", assemblies->bytes[DIRECTION_OUTPUT]);
	for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
		walk_image(&walk, rack, direction);
}

static void put_assemblies(FILE *file, const struct eds_rack *rack)
{
	struct walk walk = { file, put_member_reference, .number = PARAMETER_FIRST_MEMBER };

	fputs("\n[Assembly]\n"
	      "    Object_Name = \"Assembly Object\";\n"
	      "    Object_Class_Code = 0x04;\n",
	      file);
	for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
		unsigned int bytes = rack->assemblies.bytes[direction];

		if (!bytes)
			continue;
		fprintf(file, "    Assem%u = \"%s\", \"20 04 24 %02X 30 03\", %u, 0x0000, , ",
			sides[direction].assembly, sides[direction].title,
			sides[direction].assembly, bytes);
		walk_image(&walk, rack, direction);
		put_padding(&walk, bytes * 8);
		fputs(";\n", file);
	}
}

static enum format format_of(const struct eds_rack *rack, enum direction direction)
{
	return rack->assemblies.run_idle[direction] ? FORMAT_RUN_IDLE : FORMAT_MODELESS;
}

static void put_flow(FILE *file, const struct eds_rack *rack, enum direction direction,
		     bool has_data)
{
	if (has_data && rack->assemblies.bytes[direction])
		fprintf(file, "        Param%u, Param%u, Assem%u,\n", PARAMETER_RPI,
			direction == DIRECTION_INPUT ? PARAMETER_INPUT_SIZE : PARAMETER_OUTPUT_SIZE,
			sides[direction].assembly);
	else
		fprintf(file, "        Param%u, 0, ,\n", PARAMETER_RPI);
}

static void put_connections(FILE *file, const struct eds_rack *rack)
{
	static const struct {
		uint32_t kind;
		enum assembly consumed;
		const char *name, *help;
	} connections[] = {
		{ EXCLUSIVE_OWNER, ASSEMBLY_OUTPUTS, "Exclusive Owner",
		  "Drives the outputs and gets the inputs" },
		{ INPUT_ONLY, ASSEMBLY_INPUT_ONLY, "Input Only", "Gets the inputs" },
		{ LISTEN_ONLY, ASSEMBLY_LISTEN_ONLY, "Listen Only",
		  "Gets the inputs while a connection of another kind is open" },
	};

	fputs("\n[Connection Manager]\n"
	      "    Object_Name = \"Connection Manager Object\";\n"
	      "    Object_Class_Code = 0x06;\n",
	      file);
	for (size_t i = 0; i < sizeof(connections) / sizeof(connections[0]); i++) {
		bool owner = connections[i].kind == EXCLUSIVE_OWNER;
		enum format consumed = owner ? format_of(rack, DIRECTION_OUTPUT) : FORMAT_HEARTBEAT;

		fprintf(file, "    Connection%zu = 0x%08X, 0x%08X,\n", i + 1,
			TRANSPORT | connections[i].kind,
			CHOICES | consumed << CONSUMED_FORMAT_SHIFT |
				format_of(rack, DIRECTION_INPUT) << PRODUCED_FORMAT_SHIFT);
		put_flow(file, rack, DIRECTION_OUTPUT, owner);
		put_flow(file, rack, DIRECTION_INPUT, true);
		fprintf(file,
			"        , , , ,\n"
			"        \"%s\", \"%s\",\n"
			"        \"20 04 24 %02X 2C %02X 2C %02X\";\n",
			connections[i].name, connections[i].help, ASSEMBLY_CONFIGURATION,
			connections[i].consumed, ASSEMBLY_INPUTS);
	}
}

void eds_write(FILE *file, const struct eds_rack *rack)
{
	put_heading(file, rack);
	put_parameters(file, rack);
	put_assemblies(file, rack);
	put_connections(file, rack);
}
