// SPDX-License-Identifier: GPL-2.0
/*
 * Latches and counters for digital inputs, fed by the rail's events. They have a handle of their
 * own, so that a flood of edges cannot push a fault out of the station's queue.
 */
#include "common/clock.h"
#include "common/slots.h"
#include "daemon/loop.h"
#include "daemon/station/bits.h"
#include "daemon/station/edge_source.h"
#include "daemon/station/internal.h"

#include <endian.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define WORDS (IORAIL_SLOT_BYTES / 8)

/* Each word is as an event's value: 64 channels, the first in bit 0. */
struct latches {
	uint64_t set[WORDS];
	uint64_t seen[WORDS]; /* set, and read since */
	uint64_t again[WORDS]; /* seen, and there has been another edge since */
};

struct slot_edges {
	struct module_type type;
	struct latches latches[EDGE_KINDS];
	uint32_t counts[STATION_COUNTED_CHANNELS];
};

struct edges {
	struct edge_source source;
	struct event *readable;
	uint64_t watched;
	uint64_t quiet_until_ns;
	struct slot_edges slots[IORAIL_SLOT_ARRAY];
};

struct edges *edges_new(void)
{
	return calloc(1, sizeof(struct edges));
}

void edges_stop(struct edges *edges)
{
	if (!edges)
		return;
	loop_free_event(edges->readable);
	edge_source_close(&edges->source);
	edges->readable = NULL;
}

void edges_free(struct edges *edges)
{
	edges_stop(edges);
	free(edges);
}

static void latch(struct latches *latches, unsigned int word, uint64_t channels)
{
	latches->set[word] |= channels;
	latches->again[word] |= channels & latches->seen[word];
}

static void note(void *context, const struct iorail_event *event)
{
	struct edges *edges = context;
	struct slot_edges *slot = &edges->slots[event->slot];
	unsigned int word = event->offset / 8U;
	uint64_t rising = event->changed & event->value;

	latch(&slot->latches[EDGE_RISING], word, rising);
	latch(&slot->latches[EDGE_FALLING], word, event->changed & ~event->value);
	for (; rising && word < STATION_COUNTED_CHANNELS / 64; rising &= rising - 1)
		slot->counts[word * 64 + (unsigned int)__builtin_ctzll(rising)]++;
}

static void report_loss(struct edges *edges, uint64_t lost)
{
	uint64_t now = monotonic_ns();

	if (now < edges->quiet_until_ns)
		return;
	edges->quiet_until_ns = now + NS_PER_S;
	log_line("%" PRIu64 " changes of inputs were lost to the latches and counters", lost);
}

static void drain(struct edges *edges)
{
	uint64_t lost = 0;

	if (edges->source.rail && !edge_source_drain(&edges->source, note, edges, &lost))
		edges_stop(edges);
	if (lost)
		report_loss(edges, lost);
}

static void on_readable(int fd, short what, void *edges)
{
	(void)fd;
	(void)what;
	drain(edges);
}

int edges_follow_rack(struct station *station)
{
	const struct rack *rack = &station->rack;
	struct edges *edges = station->edges;
	int error;

	if (!edges)
		return 0;
	/* What is still queued may be of modules that have gone. */
	edges_stop(edges);
	edges->watched = 0;
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		const struct iorail_module *module = &rack->scan.modules[slot];

		if (!module_is_of_type(module, &edges->slots[slot].type))
			edges->slots[slot] = (struct slot_edges){ .type = module_type_of(module) };
		if (module->input.channel_bits == 1 && rack_is_sound(rack))
			edges->watched |= IORAIL_SLOT_BIT(slot);
	}
	if (!edges->watched)
		return 0;
	error = edge_source_open(&edges->source, station->config->rail, edges->watched);
	if (error)
		return error;
	edges->readable = event_new(station->loop, iorail_event_fd(edges->source.rail),
				    EV_READ | EV_PERSIST, on_readable, edges);
	return edges->readable && event_add(edges->readable, NULL) == 0 ? 0 : -ENOMEM;
}

static const struct image_layout *input_layout(const struct station *station)
{
	return &station->image.layout.images[DIRECTION_INPUT];
}

/* Gives the channels of @slot that lie in @range and have a 1 in @values. */
static void choose(const struct station *station, unsigned int slot, struct bit_range range,
		   const uint8_t *values, uint64_t channels[WORDS])
{
	memset(channels, 0, IORAIL_SLOT_BYTES);
	layout_overlay(input_layout(station), slot, range, values, (uint8_t *)channels);
	for (unsigned int word = 0; word < WORDS; word++)
		channels[word] = le64toh(channels[word]);
}

void station_read_latches(struct station *station, enum edge edge, struct bit_range range,
			  uint8_t *values)
{
	struct edges *edges = station->edges;
	uint8_t image[PROFILE_MAX_BYTES] = { 0 };
	uint8_t ones[PROFILE_MAX_BYTES];

	drain(edges);
	memset(ones, 0xff, bits_to_bytes(range.count));
	for_each_slot(slot, edges->watched & layout_slots_in(input_layout(station), range)) {
		struct latches *latches = &edges->slots[slot].latches[edge];
		uint64_t read[WORDS], data[WORDS];

		choose(station, slot, range, ones, read);
		for (unsigned int word = 0; word < WORDS; word++) {
			latches->seen[word] |= latches->set[word] & read[word];
			latches->again[word] &= ~read[word];
			data[word] = htole64(latches->set[word]);
		}
		layout_pack(input_layout(station), slot, (const uint8_t *)data, image);
	}
	bits_copy(values, 0, image, range.first, range.count);
}

enum station_result station_clear_latches(struct station *station,
					  const struct station_writer *writer, enum edge edge,
					  struct bit_range range, const uint8_t *values)
{
	struct edges *edges = station->edges;

	if (!station_permits(station, writer))
		return STATION_DENIED;
	drain(edges);
	for_each_slot(slot, edges->watched & layout_slots_in(input_layout(station), range)) {
		struct latches *latches = &edges->slots[slot].latches[edge];
		uint64_t cleared[WORDS];

		choose(station, slot, range, values, cleared);
		for (unsigned int word = 0; word < WORDS; word++) {
			latches->set[word] &= ~cleared[word] | latches->again[word];
			latches->seen[word] &= ~cleared[word];
			latches->again[word] &= ~cleared[word];
		}
	}
	return STATION_DONE;
}

void station_read_edge_counts(struct station *station, unsigned int slot,
			      uint32_t counts[STATION_COUNTED_CHANNELS])
{
	drain(station->edges);
	memcpy(counts, station->edges->slots[slot].counts,
	       sizeof(station->edges->slots[slot].counts));
}
