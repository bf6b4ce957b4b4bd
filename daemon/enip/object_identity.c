// SPDX-License-Identifier: GPL-2.0
/* The Identity and Message Router objects. */
#include "daemon/enip/io.h"
#include "daemon/enip/object.h"

#define STATUS_OWNED 0x0001
#define STATUS_CONFIGURED 0x0004
#define STATUS_DETAIL_SHIFT 4
#define STATUS_MINOR_FAULT 0x0100 /* both are the recoverable kind */
#define STATUS_MAJOR_FAULT 0x0400

enum status_detail {
	DETAIL_SELF_TEST = 0,
	DETAIL_CONNECTION_FAULTED = 2,
	DETAIL_NO_CONNECTION = 3,
	DETAIL_BAD_SETTINGS = 4,
	DETAIL_MAJOR_FAULT = 5,
	DETAIL_RUNNING = 6,
	DETAIL_IDLE = 7,
};

enum state {
	STATE_SELF_TEST = 1,
	STATE_OPERATIONAL = 3,
	STATE_MAJOR_FAULT = 4,
};

enum reset_type {
	RESET_RESTART,
	RESET_TO_FACTORY,
};

static uint32_t get_vendor(struct cip_access *access)
{
	return access->adapter->identity->vendor;
}

static uint32_t get_device_type(struct cip_access *access)
{
	return access->adapter->identity->device_type;
}

static uint32_t get_product_code(struct cip_access *access)
{
	return access->adapter->identity->product_code;
}

static uint32_t get_state(struct cip_access *access)
{
	enum condition condition = cip_station_status(access)->condition;

	if (condition == CONDITION_RUNNING)
		return STATE_OPERATIONAL;
	return condition == CONDITION_STARTING ? STATE_SELF_TEST : STATE_MAJOR_FAULT;
}

static enum status_detail status_detail(struct cip_access *access, const struct io_summary *io)
{
	enum state state = get_state(access);

	if (state != STATE_OPERATIONAL)
		return state == STATE_SELF_TEST ? DETAIL_SELF_TEST : DETAIL_MAJOR_FAULT;
	if (io->timed_out)
		return DETAIL_CONNECTION_FAULTED;
	if (io->count)
		return io->idle ? DETAIL_IDLE : DETAIL_RUNNING;
	return cip_station_status(access)->settings_damaged ? DETAIL_BAD_SETTINGS :
							      DETAIL_NO_CONNECTION;
}

static uint32_t get_status(struct cip_access *access)
{
	const struct station_status *status = cip_station_status(access);
	struct io_summary io = io_summarize(access->adapter->io);
	uint32_t word = status_detail(access, &io) << STATUS_DETAIL_SHIFT;

	if (io.owned)
		word |= STATUS_OWNED;
	if (station_stored_settings(access->station))
		word |= STATUS_CONFIGURED;
	if (get_state(access) == STATE_MAJOR_FAULT)
		word |= STATUS_MAJOR_FAULT;
	else if (status->alarm_slots || status->settings_damaged)
		word |= STATUS_MINOR_FAULT;
	return word;
}

static uint32_t get_serial(struct cip_access *access)
{
	return access->adapter->nameplate.serial;
}

static enum cip_status read_name(struct cip_access *access)
{
	put_short_string(access->reply, access->adapter->identity->product_name);
	return CIP_OK;
}

static uint32_t get_fault_code(struct cip_access *access)
{
	return cip_station_status(access)->bus_code;
}

static enum cip_status reset(struct cip_access *access, struct reader data)
{
	static const struct station_request forget = {
		.kind = STATION_SET,
		.forgotten = SETTINGS_ALL,
		.forget_slots = true,
		.restart = true,
	};
	enum cip_status status;

	if (cip_resume(access, &status))
		return status;
	if (data.left > 1)
		return CIP_TOO_MUCH_DATA;
	switch (data.left ? take8(&data) : RESET_RESTART) {
	case RESET_RESTART:
		return cip_status_of(station_restart(access->station, access->writer));
	case RESET_TO_FACTORY:
		return cip_submit(access, &forget);
	default:
		return CIP_BAD_PARAMETER;
	}
}

static const struct cip_attribute identity_class[] = {
	{ 1, ALL, CIP_CONSTANT(2, 1) }, /* revision */
	{ 2, ALL, CIP_CONSTANT(2, 1) }, /* highest instance */
	{ 6, ALL, CIP_CONSTANT(2, 0) }, /* highest attributes, which the manuals give as 0 */
	{ 7, ALL, CIP_CONSTANT(2, 0) }, { 0 },
};

static const struct cip_attribute identity_attributes[] = {
	{ 1, ALL, 2, .get = get_vendor },
	{ 2, ALL, 2, .get = get_device_type },
	{ 3, ALL, 2, .get = get_product_code },
	{ 4, ALL, CIP_CONSTANT(2, IDENTITY_MAJOR_REVISION | IDENTITY_MINOR_REVISION << 8) },
	{ 5, ALL, 2, .get = get_status },
	{ 6, ALL, 4, .get = get_serial },
	{ 7, ALL, .read = read_name },
	{ 8, EXTENSIONS, 1, .get = get_state },
	{ 100, ALL, 1, .get = get_fault_code },
	{ 104, ALL, CIP_CONSTANT(4, IDENTITY_RELEASE_DATE) },
	{ 0 },
};

static const struct cip_service identity_services[] = { { CIP_RESET, reset }, { 0 } };

const struct cip_object identity_object = {
	.class = CIP_IDENTITY,
	.of_class = { identity_class, .last_of_all = 7 },
	.of_instance = { identity_attributes, .last_of_all = 7, .services = identity_services },
};

static enum cip_status read_classes(struct cip_access *access)
{
	struct packer count = put_later(access->reply, 2);
	unsigned int i;

	for (i = 0; cip_objects[i]; i++)
		put16(access->reply, cip_objects[i]->class);
	put16(&count, i);
	return CIP_OK;
}

static uint32_t get_connection_limit(struct cip_access *access)
{
	const struct enip_config *config = access->adapter->config;

	return config->max_io_connections + config->max_class3_connections;
}

static const struct cip_attribute router_class[] = {
	{ 1, ALL, CIP_CONSTANT(2, 1) }, /* revision */
	{ 4, ALL, CIP_CONSTANT(2, 0) }, /* optional attributes */
	{ 5, ALL, CIP_CONSTANT(2, 0) }, /* optional services */
	{ 6, ALL, CIP_CONSTANT(2, 0) }, /* highest attributes */
	{ 7, ALL, CIP_CONSTANT(2, 0) }, { 0 },
};

static const struct cip_attribute router_attributes[] = {
	{ 1, ALL, .read = read_classes },
	{ 2, ALL, 2, .get = get_connection_limit },
	{ 0 },
};

static const struct cip_service router_services[] = {
	{ CIP_MULTIPLE_SERVICES, cip_serve_multiple },
	{ 0 },
};

const struct cip_object message_router_object = {
	.class = CIP_MESSAGE_ROUTER,
	.of_class = { router_class, .last_of_all = 7 },
	.of_instance = { router_attributes, .services = router_services },
};
