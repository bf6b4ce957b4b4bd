// SPDX-License-Identifier: GPL-2.0
/* The sub-functions of function 8. Counts wrap at 16 bits. */
#include "daemon/modbus/crevis.h"

#define RESTART_AND_CLEAR_LOG 0xff00
#define RESET_KEY 0x55aa
#define SECOND_KEY 0xab7b
#define THIRD_KEY 0xaa55

#define ALL_BUT_NETWORK (SETTINGS_ALL & ~SETTINGS_OF_NETWORK)

/* RESET_KEY alone, or followed by another key and the sum check. */
static const struct reset {
	uint16_t key;
	uint16_t members;
	uint64_t forgotten;
} resets[] = {
	{ 0, NATIVE | NA9289, ALL_BUT_NETWORK },
	{ SECOND_KEY, M9289 | GL9089, ALL_BUT_NETWORK },
	{ SECOND_KEY, NATIVE | RIO3 | NA9289, SETTINGS_ALL },
	{ THIRD_KEY, ALL, SETTINGS_ALL },
};

static enum pdu_exception echo(struct map_access *access, const uint8_t *data, size_t size)
{
	(void)access, (void)data, (void)size;
	return PDU_OK;
}

static const struct reset *find_reset(struct map_access *access, const uint8_t *data, size_t size)
{
	bool keyed = size == 6 && pdu_get16(data + 4) == map_status(access)->settings_sum;

	if ((size != 2 && !keyed) || pdu_get16(data) != RESET_KEY)
		return NULL;
	for (size_t i = 0; i < sizeof(resets) / sizeof(resets[0]); i++) {
		const struct reset *reset = &resets[i];

		if (reset->members & access->server->members &&
		    (reset->key ? keyed && reset->key == pdu_get16(data + 2) : !keyed))
			return reset;
	}
	return NULL;
}

static enum pdu_exception restart(struct map_access *access, const uint8_t *data, size_t size)
{
	struct station_request request = { STATION_SET, .forget_slots = true, .restart = true };
	const struct reset *reset = find_reset(access, data, size);

	if (size == 2 && (pdu_get16(data) == 0 || pdu_get16(data) == RESTART_AND_CLEAR_LOG))
		return map_exception(station_restart(access->station, &access->exchange->writer));
	if (!reset)
		return PDU_ILLEGAL_VALUE;
	request.forgotten = reset->forgotten;
	return map_submit(access, &request);
}

static enum pdu_exception clear(struct map_access *access, const uint8_t *data, size_t size)
{
	enum station_result result;

	if (size != 2 || pdu_get16(data))
		return PDU_ILLEGAL_VALUE;
	result = station_clear_watchdog(access->station, &access->exchange->writer);
	if (result == STATION_DONE)
		map_clear_counters(access->server);
	return map_exception(result);
}

static uint64_t get_frames(struct map_access *access)
{
	return (uint64_t)access->server->counters.requests + access->server->traffic.foreign_frames;
}

static uint64_t get_crc_errors(struct map_access *access)
{
	return access->server->traffic.crc_errors;
}

static uint64_t get_exceptions(struct map_access *access)
{
	return access->server->counters.exceptions;
}

static uint64_t get_requests(struct map_access *access)
{
	return access->server->counters.requests;
}

static uint64_t get_unanswered(struct map_access *access)
{
	return access->server->counters.unanswered;
}

static enum pdu_exception change_outputs(struct map_access *access, const uint8_t *data,
					 size_t size)
{
	return size == 2 ? crevis_set_output_state(access, pdu_get16(data)) : PDU_ILLEGAL_VALUE;
}

const struct map_diagnostic crevis_diagnostics[] = {
	{ 0x00, ALL, "echoes any data", .run = echo },
	{ 0x01, ALL, "[restarts or resets](#restart-and-factory-reset)", .run = restart },
	{ 0x0a, ALL, "clears the counts below, and the watchdog's error", .run = clear },
	{ 0x0b, ALL, "sound frames, with those for other RTU servers", .get = get_frames },
	{ 0x0c, NATIVE | NEWER, "CRC errors", .get = get_crc_errors },
	{ 0x0d, ALL, "exceptions sent", .get = get_exceptions },
	{ 0x0e, ALL, "requests to this station, this one included", .get = get_requests },
	{ 0x0f, ALL, "requests without a reply: broadcasts, and those whose client left",
	  .get = get_unanswered },
	{ 0x64, NATIVE | NEWER, "as register 0x1119", .get = crevis_get_status },
	{ 0x64, NA9289, .get = crevis_get_status_word },
	{ 0x65, ALL, "as register 0x1022", .get = crevis_get_trips },
	{ 0x66, NATIVE | NA9289,
	  "clears the watchdog's error, and sets the outputs: 0 and 4 normal, 1 to 3 off, 5 to 7 "
	  "safe. While off or safe, writes are busy",
	  .run = change_outputs },
	{ 0 },
};
