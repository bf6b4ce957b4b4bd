// SPDX-License-Identifier: GPL-2.0
/* Registers 0x1000 to 0x101E. */
#include "daemon/modbus/crevis.h"

#define NETWORK_WORDS 9
#define PRODUCT_WORDS 6

static const struct identity *identity(const struct map_access *access)
{
	return &access->server->profile->identity;
}

uint64_t crevis_get_vendor(struct map_access *access)
{
	return identity(access)->vendor;
}

static uint64_t get_device_type(struct map_access *access)
{
	return identity(access)->device_type;
}

static uint64_t get_product_code(struct map_access *access)
{
	return identity(access)->product_code;
}

static uint64_t get_serial(struct map_access *access)
{
	return access->server->nameplate.serial;
}

static uint64_t get_inspection_date(struct map_access *access)
{
	return access->server->nameplate.inspection_date;
}

static uint64_t get_settings_sum(struct map_access *access)
{
	return map_status(access)->settings_sum;
}

static enum pdu_exception read_product_name(struct map_access *access, uint8_t *values)
{
	return map_put_text(access, identity(access)->product_name, values);
}

static enum pdu_exception read_vendor_name(struct map_access *access, uint8_t *values)
{
	return map_put_text(access, identity(access)->vendor_name, values);
}

/* Joins the numbers at the addresses from @first to @last. */
static uint8_t *put_registers(struct map_access *access, uint16_t first, uint16_t last,
			      uint8_t *values)
{
	for (uint16_t address = first; address <= last; address++) {
		if (map_locate(access, &(struct pdu_range){ PDU_HOLDING_REGISTERS, address, 1 }))
			values = map_put(values, access->row->get(access), access->row->words);
	}
	return values;
}

static enum pdu_exception read_composite(struct map_access *access, uint8_t *values)
{
	put_registers(access, 0x1000, 0x1004, put_registers(access, 0x1050, 0x1053, values));
	return PDU_OK;
}

static unsigned int composite_words(struct map_access *access)
{
	return (access->exchange->serial ? 1 : NETWORK_WORDS) + PRODUCT_WORDS;
}

static enum pdu_exception read_composite_by_line(struct map_access *access, uint8_t *values)
{
	if (!access->exchange->serial)
		return read_composite(access, values);
	put_registers(access, 0x1000, 0x1004,
		      map_put(values, access->server->traffic.rtu_address, 1));
	return PDU_OK;
}

static const struct map_row rows[] = {
	{ 0x1000, ALL, 1, "vendor id", .get = crevis_get_vendor },
	{ 0x1001, ALL, 1, "device type", .get = get_device_type },
	{ 0x1002, ALL, 1, "product code", .get = get_product_code },
	{ 0x1003, ALL, 1, "firmware revision, major in the high byte",
	  MAP_CONSTANT(IDENTITY_MAJOR_REVISION << 8 | IDENTITY_MINOR_REVISION) },
	{ 0x1004, ALL, 2, "serial number: a hash of the machine id and `state_dir`",
	  .get = get_serial },
	{ 0x1005, RIO3 | NA9289, 17, "product name, as text", .read = read_product_name },
	{ 0x1005, NATIVE | M9289 | GL9089, 18, .read = read_product_name },
	{ 0x1006, ALL, 1, "sum check of the stored settings", .get = get_settings_sum },
	{ 0x1010, ALL, 2, "firmware date, 0xYYYYMMDD", MAP_CONSTANT(IDENTITY_RELEASE_DATE) },
	{ 0x1011, ALL, 2, "inspection date: the day of `/etc/machine-id`",
	  .get = get_inspection_date },
	{ 0x1012, NATIVE | NA9289, 17, "vendor name, as text", .read = read_vendor_name },
	{ 0x101e, NA9289 | GL9089, NETWORK_WORDS + PRODUCT_WORDS,
	  "0x1050 to 0x1053, then 0x1000 to 0x1004. Where n, RTU gets its address in place of "
	  "the first four: 7 words, not 15",
	  .read = read_composite },
	{ 0x101e, NATIVE | RIO3 | M9289, .size = composite_words, .read = read_composite_by_line },
	{ 0 },
};

const struct map_block crevis_identity = { "Identity", .rows = rows };
