// SPDX-License-Identifier: GPL-2.0
/* The Expansion Slot object. Where rows come in pairs, @argument is the direction. */
#include "daemon/enip/object.h"

/* The product code, in table 4.10.2 of the GL-9089's manual. */
#define PRODUCT_HAS_IO 0x01
#define PRODUCT_HAS_MEMORY 0x02
#define PRODUCT_HAS_INPUTS 0x40
#define PRODUCT_HAS_OUTPUTS 0x80
#define PRODUCT_ANALOG_PRIORITY 0x20
#define PRODUCT_TYPE_STEP 0x40 /* its types are those of the data code, less one */

static bool is_in(const struct cip_access *access, uint64_t slots)
{
	return slots & IORAIL_SLOT_BIT(access->instance);
}

static bool has_module(struct cip_access *access)
{
	return access->instance <= IORAIL_MAX_SLOT &&
	       is_in(access, cip_station_status(access)->slots);
}

static const struct iorail_module *module(struct cip_access *access)
{
	return &cip_station_status(access)->modules[access->instance];
}

static uint32_t get_id(struct cip_access *access)
{
	return module(access)->id;
}

static uint32_t get_data_codes(struct cip_access *access)
{
	return identity_data_code(&module(access)->input) |
	       identity_data_code(&module(access)->output) << 8;
}

static enum cip_status put_offset(struct cip_access *access, size_t bytes)
{
	const struct image_layout *image =
		&cip_station_status(access)->layout->images[access->attribute->argument];
	unsigned int first = image->places[access->instance].first;

	if (!is_in(access, image->slots))
		return CIP_OK;
	if (first / 8 >> 8 * bytes)
		return CIP_REPLY_TOO_LARGE;
	put_number(access->reply, first / 8, bytes);
	put8(access->reply, first % 8);
	return CIP_OK;
}

static enum cip_status read_offset(struct cip_access *access)
{
	return put_offset(access, 1);
}

static enum cip_status read_wide_offset(struct cip_access *access)
{
	return put_offset(access, 2);
}

static size_t data_size(struct cip_access *access)
{
	return access->attribute->argument == DIRECTION_INPUT ? module(access)->input.size :
								module(access)->output.size;
}

static enum cip_status read_data(struct cip_access *access)
{
	const struct station_status *status = cip_station_status(access);
	enum direction direction = access->attribute->argument;
	uint8_t data[IORAIL_SLOT_BYTES];

	if (status->condition != CONDITION_RUNNING ||
	    (direction == DIRECTION_INPUT && data_size(access) &&
	     !is_in(access, status->live_slots)))
		return CIP_DEVICE_STATE;
	station_read_slot(access->station, access->instance, direction, data);
	put_bytes(access->reply, data, data_size(access));
	return CIP_OK;
}

static size_t measure_data(struct cip_access *access, struct reader data)
{
	(void)data;
	return data_size(access);
}

static enum cip_status write_data(struct cip_access *access, struct reader value)
{
	const struct bit_range all = { .count = value.left * 8 };

	station_view(access->station);
	return cip_status_of(station_write_slot(access->station, access->writer, access->instance,
						all, value.at));
}

static uint32_t get_inactive(struct cip_access *access)
{
	return is_in(access, cip_station_status(access)->stored_inactive_slots);
}

static enum cip_status set_inactive(struct cip_access *access, uint32_t value)
{
	const struct station_request request = {
		.kind = STATION_SET_INACTIVE,
		.slots = IORAIL_SLOT_BIT(access->instance),
		.inactive = value ? IORAIL_SLOT_BIT(access->instance) : 0,
	};

	return value > 1 ? CIP_BAD_VALUE : cip_submit(access, &request);
}

static enum cip_status read_parameter_size(struct cip_access *access)
{
	if (module(access)->parameter_size > UINT8_MAX)
		return CIP_REPLY_TOO_LARGE;
	put8(access->reply, module(access)->parameter_size);
	return CIP_OK;
}

static enum cip_status read_parameters(struct cip_access *access)
{
	const struct station_request request = {
		.kind = STATION_READ_PARAMETERS,
		.slot = access->instance,
	};

	return module(access)->parameter_size ? cip_submit(access, &request) : CIP_OK;
}

static size_t measure_parameters(struct cip_access *access, struct reader data)
{
	(void)data;
	return module(access)->parameter_size;
}

static enum cip_status write_parameters(struct cip_access *access, struct reader value)
{
	struct station_request request = {
		.kind = STATION_WRITE_PARAMETERS,
		.slot = access->instance,
		.size = value.left,
	};

	memcpy(request.data, value.at, value.left);
	return cip_submit(access, &request);
}

static enum cip_status read_product_bits(struct cip_access *access)
{
	const struct iorail_module *own = module(access);
	bool analog = own->input.type == IORAIL_DATA_WORD || own->output.type == IORAIL_DATA_WORD;
	unsigned int unit = (own->input.size ? PRODUCT_HAS_INPUTS : 0) |
			    (own->output.size ? PRODUCT_HAS_OUTPUTS : 0);

	put8(access->reply,
	     (unit ? PRODUCT_HAS_IO : 0) | (own->memory_size ? PRODUCT_HAS_MEMORY : 0));
	put8(access->reply, unit | (analog ? PRODUCT_ANALOG_PRIORITY : 0));
	put8(access->reply, (uint8_t)(identity_data_code(&own->output) - PRODUCT_TYPE_STEP));
	put8(access->reply, (uint8_t)(identity_data_code(&own->input) - PRODUCT_TYPE_STEP));
	return CIP_OK;
}

/* The major part comes first. */
static uint32_t get_revision(struct cip_access *access)
{
	return __builtin_bswap16(module(access)->revision);
}

static const struct cip_attribute attributes[] = {
	{ 1, ALL, 2, .get = get_id }, /* a USINT in the manuals, which no id would fit */
	{ 2, ALL, 2, .get = get_data_codes },
	{ 3, ALL, .read = read_offset, .argument = DIRECTION_INPUT },
	{ 4, ALL, .read = read_offset, .argument = DIRECTION_OUTPUT },
	{ 5, ALL, .read = read_data, .argument = DIRECTION_INPUT },
	{ 6, ALL, .read = read_data, .measure = measure_data, .write = write_data,
	  .argument = DIRECTION_OUTPUT },
	{ 7, NATIVE, 1, .get = get_inactive, .set = set_inactive },
	{ 7, M9289, 1, .get = get_inactive },
	{ 8, ALL, .read = read_parameter_size },
	{ 9, RIO3 | GL9089 | EXTENSIONS, .read = read_parameters, .measure = measure_parameters,
	  .write = write_parameters },
	{ 100, GL9089, .read = read_product_bits },
	{ 100, ALL, 4, .get = get_id },
	{ 101, ALL, 4, .get = get_id },
	{ 102, ALL, 2, .get = get_revision },
	{ 110, ALL, .read = read_wide_offset, .argument = DIRECTION_INPUT },
	{ 111, ALL, .read = read_wide_offset, .argument = DIRECTION_OUTPUT },
	{ 0 },
};

const struct cip_object expansion_slot_object = {
	.class = CIP_EXPANSION_SLOT,
	.of_instance = { attributes },
	.has_instance = has_module,
};
