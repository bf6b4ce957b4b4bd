// SPDX-License-Identifier: GPL-2.0
/* The Assembly and Bus Manager objects: the rack as a whole. */
#include "daemon/enip/object.h"

static unsigned int image_bytes(struct cip_access *access, enum direction direction)
{
	return cip_station_status(access)->layout->images[direction].bytes;
}

static bool is_assembly(struct cip_access *access)
{
	return access->instance == ASSEMBLY_INPUTS || access->instance == ASSEMBLY_OUTPUTS;
}

static enum direction assembly_direction(const struct cip_access *access)
{
	return access->instance == ASSEMBLY_INPUTS ? DIRECTION_INPUT : DIRECTION_OUTPUT;
}

static uint32_t get_assembly_size(struct cip_access *access)
{
	return image_bytes(access, assembly_direction(access));
}

static enum cip_status read_assembly(struct cip_access *access)
{
	const struct station_status *status = cip_station_status(access);
	const struct image_view *view = station_view(access->station);
	enum direction direction = assembly_direction(access);

	if (!view->live)
		return CIP_DEVICE_STATE;
	put_bytes(access->reply, view->data[direction], status->layout->images[direction].bytes);
	return CIP_OK;
}

/* Where the refusal has another cause, it is not to be the size. */
static size_t measure_assembly(struct cip_access *access, struct reader data)
{
	if (access->instance == ASSEMBLY_INPUTS ||
	    cip_station_status(access)->condition != CONDITION_RUNNING)
		return data.left;
	return get_assembly_size(access);
}

static enum cip_status write_assembly(struct cip_access *access, struct reader value)
{
	const struct bit_range all = { .count = value.left * 8 };

	if (access->instance == ASSEMBLY_INPUTS)
		return CIP_READ_ONLY;
	if (!station_view(access->station)->live || value.left != get_assembly_size(access))
		return CIP_DEVICE_STATE;
	return cip_status_of(station_write(access->station, access->writer, all, value.at));
}

static const struct cip_attribute assembly_class[] = {
	{ 1, ALL, CIP_CONSTANT(2, 2) }, /* revision */
	{ 0 },
};

static const struct cip_attribute assembly_attributes[] = {
	{ CIP_ASSEMBLY_DATA, ALL, .read = read_assembly, .measure = measure_assembly,
	  .write = write_assembly },
	{ 4, ALL, 2, .get = get_assembly_size },
	{ 0 },
};

const struct cip_object assembly_object = {
	.class = CIP_ASSEMBLY,
	.of_class = { assembly_class },
	.of_instance = { assembly_attributes },
	.has_instance = is_assembly,
};

static uint32_t get_module_count(struct cip_access *access)
{
	return (uint32_t)__builtin_popcountll(cip_station_status(access)->slots);
}

static uint32_t get_inactive_count(struct cip_access *access)
{
	return (uint32_t)__builtin_popcountll(cip_station_status(access)->inactive_slots);
}

static uint32_t get_active_count(struct cip_access *access)
{
	return get_module_count(access) - get_inactive_count(access);
}

static enum cip_status read_ids(struct cip_access *access)
{
	const struct station_status *status = cip_station_status(access);

	for (unsigned int slot = 0; slot < IORAIL_SLOT_ARRAY; slot++)
		put16(access->reply,
		      status->slots & IORAIL_SLOT_BIT(slot) ? status->modules[slot].id : 0);
	return CIP_OK;
}

/* The M9289's list, which the GL-9089's manual has too. */
static uint32_t get_bus_state(struct cip_access *access)
{
	enum {
		INIT = 1,
		IDLE = 2,
		RUN = 3,
		FAULT = 5,
	};

	switch (cip_station_status(access)->condition) {
	case CONDITION_RUNNING:
		return RUN;
	case CONDITION_STARTING:
		return INIT;
	case CONDITION_NO_MODULE:
		return IDLE;
	default:
		return FAULT;
	}
}

static uint32_t get_bus_fault(struct cip_access *access)
{
	enum {
		NORMAL,
		STANDBY,
		CONNECTION_FAULT,
		CONFIGURATION_FAULT,
		NO_MODULE,
	};

	switch (cip_station_status(access)->condition) {
	case CONDITION_RUNNING:
		return NORMAL;
	case CONDITION_STARTING:
		return STANDBY;
	case CONDITION_NO_RAIL:
	case CONDITION_COMMUNICATION_LOST:
		return CONNECTION_FAULT;
	case CONDITION_NO_MODULE:
		return NO_MODULE;
	default:
		return CONFIGURATION_FAULT;
	}
}

static uint32_t get_image_size(struct cip_access *access)
{
	return image_bytes(access, access->attribute->argument);
}

static const struct cip_attribute bus_attributes[] = {
	{ 1, ALL, 1, .get = get_module_count },
	{ 2, ALL, 1, .get = get_active_count },
	{ 3, ALL, 1, .get = get_inactive_count },
	{ 4, ALL, .read = read_ids },
	{ 5, NATIVE, CIP_SETTING(1, SETTING_INPUT_MODE) },
	{ 5, M9289, CIP_CONSTANT(1, 2) },
	{ 5, RIO3, CIP_FIXED(1, 2) },
	{ 6, NATIVE, CIP_SETTING(1, SETTING_OUTPUT_MODE) },
	{ 6, M9289, CIP_CONSTANT(1, 0) },
	{ 6, RIO3, CIP_FIXED(1, 0) },
	{ 10, M9289 | GL9089, 1, .get = get_bus_state },
	{ 10, NATIVE | RIO3, 1, .get = get_bus_fault },
	{ 11, ALL, 2, .get = get_image_size, .argument = DIRECTION_INPUT },
	{ 12, ALL, 2, .get = get_image_size, .argument = DIRECTION_OUTPUT },
	{ 13, EXTENSIONS, CIP_SETTING(1, SETTING_INPUT_RUN_IDLE) },
	{ 13, VENDORS, CIP_FIXED(1, false) },
	{ 14, EXTENSIONS, CIP_SETTING(1, SETTING_OUTPUT_RUN_IDLE) },
	{ 14, VENDORS, CIP_FIXED(1, true) },
	{ 15, ALL, CIP_SETTING(1, SETTING_OUTPUT_RESET_AT_STOP) },
	{ 48, M9289 | EXTENSIONS, CIP_SETTING(1, SETTING_QUICK_CONNECT) },
	{ 0 },
};

const struct cip_object bus_manager_object = {
	.class = CIP_BUS_MANAGER,
	.of_instance = { bus_attributes },
};
