// SPDX-License-Identifier: GPL-2.0
/* Registers that no coupler has, at addresses that the Crevis family leaves free. */
#include "common/clock.h"
#include "daemon/modbus/crevis.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define MAX_TEXT_WORDS (PDU_MAX_VALUE_BYTES / 2)
#define WRITER_TEXT_WORDS 48
#define WRITER_WORDS 14
#define COUNT_WORDS 2

static uint64_t get_condition(struct map_access *access)
{
	return map_status(access)->condition;
}

static enum pdu_exception read_condition_text(struct map_access *access, uint8_t *values)
{
	return map_put_text(access, map_status(access)->condition_text, values);
}

static uint64_t get_flags(struct map_access *access)
{
	const struct station_status *status = map_status(access);

	return (uint64_t)(status->watchdog.tripped | status->settings_damaged << 1 |
			  !status->field_power << 2 |
			  !station_permits(access->station, &access->exchange->writer) << 3);
}

static uint64_t get_role(struct map_access *access)
{
	return map_status(access)->role;
}

static uint64_t get_partner(struct map_access *access)
{
	return map_status(access)->partner;
}

static unsigned int latch_words(struct map_access *access)
{
	return access->view->words[DIRECTION_INPUT];
}

static enum pdu_exception read_latches(struct map_access *access, uint8_t *values)
{
	station_read_latches(access->station, access->row->argument, access->bits, values);
	return PDU_OK;
}

static enum pdu_exception clear_latches(struct map_access *access, const uint8_t *values)
{
	return map_exception(station_clear_latches(access->station, &access->exchange->writer,
						   access->row->argument, access->bits, values));
}

#define LATCHES(edge)                                                                              \
	.area = true, .size = latch_words, .read = read_latches, .write = clear_latches,           \
	.argument = (edge)

static const struct map_row station_rows[] = {
	{ 0x1200, MAP_EXTENSIONS, 1, "the [condition](#status)", .get = get_condition },
	{ 0x1201, MAP_EXTENSIONS, MAX_TEXT_WORDS, "its name and cause, as text",
	  .read = read_condition_text },
	{ 0x1202, MAP_EXTENSIONS, 1,
	  "1 watchdog tripped + 2 settings file damaged + 4 no field power + 8 this client may not "
	  "write",
	  .get = get_flags },
	{ 0x1203, MAP_EXTENSIONS, 1,
	  "this [coupler](redundancy.md#couplers): 0 single, 1 master, 2 standby",
	  .get = get_role },
	{ 0x1204, MAP_EXTENSIONS, 1, "the other coupler: 0 none, 1 late, 2 ready",
	  .get = get_partner },
	{ 0x3000, MAP_EXTENSIONS, 0, "rising [latches](#short-pulses), laid out as the inputs",
	  LATCHES(EDGE_RISING) },
	{ 0x3800, MAP_EXTENSIONS, 0, "falling latches", LATCHES(EDGE_FALLING) },
	{ 0 },
};

const struct map_block extension_station = { "Extensions: station", .rows = station_rows };

static unsigned int words_if_outputs(struct map_access *access)
{
	return map_status(access)->modules[access->slot].output.size ? access->row->words : 0;
}

static enum pdu_exception read_writer(struct map_access *access, uint8_t *values)
{
	const struct last_write *last = station_last_write(access->station, access->slot);
	struct in6_addr address = IN6ADDR_ANY_INIT;
	in_port_t port = 0;

	if (!last->service)
		return PDU_OK;
	if (last->peer.any.sa_family == AF_INET6) {
		address = last->peer.v6.sin6_addr;
		port = last->peer.v6.sin6_port;
	} else if (last->peer.any.sa_family == AF_INET) {
		address.s6_addr16[5] = UINT16_MAX;
		address.s6_addr32[3] = last->peer.v4.sin_addr.s_addr;
		port = last->peer.v4.sin_port;
	}
	values = map_put(values, last->protocol + 1U, 1);
	values = map_put(values, ntohs(port), 1);
	values = mempcpy(values, &address, sizeof(address));
	map_put(values,
		(uint64_t)last->time.tv_sec * 1000 + (uint64_t)last->time.tv_nsec / NS_PER_MS, 4);
	return PDU_OK;
}

static enum pdu_exception read_writer_text(struct map_access *access, uint8_t *values)
{
	const struct last_write *last = station_last_write(access->station, access->slot);
	char peer[NET_ADDRESS_TEXT], text[2 * WRITER_TEXT_WORDS];

	if (!last->service || !net_address_is_set(&last->peer))
		return map_put_text(access, last->service ?: "", values);
	snprintf(text, sizeof(text), "%s %s", last->service, net_address_format(&last->peer, peer));
	return map_put_text(access, text, values);
}

static const struct map_row writer_rows[] = {
	{ 0x201c, MAP_EXTENSIONS, WRITER_WORDS, "the [last writer](#last-writer) of its outputs",
	  .size = words_if_outputs, .read = read_writer },
	{ 0x201d, MAP_EXTENSIONS, WRITER_TEXT_WORDS, "its transport and address, as text",
	  .size = words_if_outputs, .read = read_writer_text },
	{ 0 },
};

const struct map_block extension_writers = { "Extensions: slots", writer_rows, CREVIS_SLOT_STRIDE };

static unsigned int count_words(struct map_access *access)
{
	const struct iorail_data *input = &map_status(access)->modules[access->slot].input;

	if (input->channel_bits != 1)
		return 0;
	return MIN(input->channels, STATION_COUNTED_CHANNELS) * COUNT_WORDS;
}

static enum pdu_exception read_counts(struct map_access *access, uint8_t *values)
{
	uint32_t counts[STATION_COUNTED_CHANNELS];
	unsigned int first = access->bits.first / 16;

	station_read_edge_counts(access->station, access->slot, counts);
	for (unsigned int word = first; word < first + access->bits.count / 16; word++)
		values = map_put(values, counts[word / COUNT_WORDS] >> word % COUNT_WORDS * 16, 1);
	return PDU_OK;
}

static const struct map_row count_rows[] = {
	{ 0x4000, MAP_EXTENSIONS, 0,
	  "rising edges of each of its first 128 digital inputs, in two registers", .area = true,
	  .size = count_words, .read = read_counts },
	{ 0 },
};

const struct map_block extension_counts = { "Extensions: edge counts", count_rows,
					    STATION_COUNTED_CHANNELS *COUNT_WORDS };
