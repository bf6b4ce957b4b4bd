// SPDX-License-Identifier: GPL-2.0
/*
 * A bare host for the engine. It runs racks of the given sizes by turns, and prints "SLOTS
 * NANOSECONDS" for the engine's part of each cycle. Every input and output byte changes each time.
 * The one client is the daemon at its busiest: it commits all slots, and asks to be told of every
 * change of an input.
 */
#include "tests/bench/support.h"

#include "common/clock.h"
#include "common/slots.h"
#include "driver/engine/engine.h"

#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define DATA_BYTES 64
#define MAX_RACKS 8
#define TURN_CYCLES 50

struct rail {
	_Alignas(4096) struct iorail_image image;
	_Alignas(4096) struct iorail_stage stage;
	struct iorail_engine engine;
	struct iorail_frame frame;
	struct iorail_client client;
	uint64_t slots;
	uint8_t value;
};

static unsigned int wakes;

static void wake(struct iorail_client *client, unsigned int reasons)
{
	(void)client;
	(void)reasons;
	wakes++;
}

static void command(struct rail *rail, unsigned int number, union iorail_argument *argument,
		    uint64_t now)
{
	int error = iorail_engine_command(&rail->engine, &rail->client, number, argument, now);

	if (error)
		errx(1, "ioctl %#x: %s", number, strerror(-error));
}

static void exchange(struct rail *rail)
{
	rail->frame.answered = rail->frame.drive;
	rail->frame.absent = IORAIL_ALL_SLOTS & ~rail->slots;
	for_each_slot(slot, rail->slots)
		memset(rail->frame.inputs[slot], rail->value, DATA_BYTES);
}

static void scan(struct rail *rail, uint64_t now)
{
	static const struct iorail_data shape = {
		.type = IORAIL_DATA_BYTE,
		.channel_bits = 8,
		.channels = DATA_BYTES,
		.size = DATA_BYTES,
	};
	struct iorail_scan result = { .found = rail->slots };

	for_each_slot(slot, rail->slots)
		result.modules[slot] =
			(struct iorail_module){ .id = 1, .input = shape, .output = shape };
	iorail_engine_begin_scan(&rail->engine, now);
	iorail_engine_end_scan(&rail->engine, &result, now);
	iorail_engine_begin_cycle(&rail->engine, &rail->frame, now);
	exchange(rail);
	iorail_engine_end_cycle(&rail->engine, &rail->frame, now);
}

static void start(struct rail *rail, unsigned int slots)
{
	static const struct iorail_engine_ops ops = { .wake = wake };
	static const struct iorail_rack rack = { .label = "bench" };
	union iorail_argument argument = { .number = IORAIL_LEASE_MAX_MS };
	uint64_t now = monotonic_ns();

	rail->slots = IORAIL_ALL_SLOTS & UINT64_MAX >> (IORAIL_MAX_SLOT - slots);
	iorail_engine_init(&rail->engine, &ops, &rail->image, &rack, now);
	scan(rail, now);

	rail->client.stage = &rail->stage;
	rail->client.writable = true;
	if (iorail_engine_open(&rail->engine, &rail->client))
		errx(1, "cannot open the rail");
	command(rail, IORAIL_IOC_SET_LEASE, &argument, now);
	argument.selection = (struct iorail_selection){ .slots = rail->slots,
							.topology = rail->image.status.topology };
	command(rail, IORAIL_IOC_CLAIM, &argument, now);
	argument.watch = (struct iorail_watch){ .slots = rail->slots, .kinds = IORAIL_EVENT_INPUT };
	command(rail, IORAIL_IOC_NOTIFY, &argument, now);
}

static void check_cycle(const struct rail *rail)
{
	for_each_slot(slot, rail->slots) {
		if (rail->image.slots[slot].inputs[DATA_BYTES - 1] != rail->value ||
		    rail->image.slots[slot].outputs[DATA_BYTES - 1] != rail->value)
			errx(1, "slot %u was not exchanged", slot);
	}
	if (wakes != 1)
		errx(1, "the client was woken %u times in a cycle", wakes);
}

/* The time is that of all that the kernel's host asks of the engine, but not the backplane's. */
static uint64_t run_cycle(struct rail *rail)
{
	union iorail_argument argument = { .commit.slots = rail->slots };
	struct iorail_engine *engine = &rail->engine;
	uint64_t begun, sent, answered, ended;

	wakes = 0;
	rail->value++;
	for_each_slot(slot, rail->slots)
		memset(rail->stage.outputs[slot], rail->value, DATA_BYTES);

	begun = monotonic_ns();
	command(rail, IORAIL_IOC_COMMIT, &argument, begun);
	iorail_engine_begin_cycle(engine, &rail->frame, begun);
	sent = monotonic_ns();

	exchange(rail);

	answered = monotonic_ns();
	iorail_engine_end_cycle(engine, &rail->frame, answered);
	if (iorail_engine_has_chore(engine, answered) || iorail_engine_wants_scan(engine, answered))
		errx(1, "the rack has not settled");
	ended = monotonic_ns();

	check_cycle(rail);
	return sent - begun + ended - answered;
}

int main(int argc, char **argv)
{
	static struct rail rails[MAX_RACKS];
	unsigned int racks = argc - 2;

	if (argc < 3 || racks > MAX_RACKS)
		errx(2, "usage: engine-cycles CYCLES SLOTS...");

	uint32_t cycles = number_argument(argv[1], 1, MAX_MILLISECONDS);
	/* Back to back, the cycles would find the caches warmer than a rail's do. */
	int ticker = ticker_new(IORAIL_CYCLE_DEFAULT_US);

	for (unsigned int i = 0; i < racks; i++)
		start(&rails[i], number_argument(argv[2 + i], 1, IORAIL_MAX_SLOT));
	for (uint32_t cycle = 0; cycle < cycles; cycle++) {
		struct rail *rail = &rails[cycle / TURN_CYCLES % racks];

		ticker_wait(ticker);
		printf("%d %" PRIu64 "\n", __builtin_popcountll(rail->slots), run_cycle(rail));
	}
	return fflush(stdout) != 0;
}
