// SPDX-License-Identifier: GPL-2.0
#include "bridge/line.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "bridge/outputs.h"
#include "common/clock.h"
#include "common/log.h"
#include "common/slots.h"

/* The time that a failure took is owed this many times over to the slots that work. */
#define REPAYMENT 3
#define MIN_REST_NS (500 * NS_PER_MS)
#define NEVER UINT64_MAX

struct slot {
	const struct slot_config *config;
	unsigned int number;
	struct outputs outputs;
	bool live; /* as far as this thread knows: the rail may have found it too old */
	bool recovering; /* it has not been written in full and read since its last failure */
	bool resting; /* it is silent, and its last request failed */
	unsigned int failures;
	int logged_error;
	uint64_t spent_ns; /* line time that the next failure will have wasted */
	uint64_t forgiven_ns; /* when its failures stop counting */
	uint64_t rested_ns, poll_ns, refresh_ns; /* when each is due */
	uint64_t written_ns; /* when its last write ended */
};

struct line {
	const struct line_config *config;
	unsigned int number;
	struct bridge_rail *rail;
	pthread_t thread;
	struct port port;
	struct transfer transfer;
	uint64_t repaid_ns; /* resting slots wait for this */
	bool safe;
	unsigned int slot_count;
	struct slot slots[];
};

#define for_each_line_slot(each, line)                                                             \
	for (struct slot * (each) = (line)->slots; (each) < (line)->slots + (line)->slot_count;    \
	     (each)++)

/* One request. Of those that may start, the one that has been due for longest goes first. */
struct turn {
	struct slot *slot;
	bool write;
	uint64_t due_ns;
	uint64_t start_ns;
};

/* @transfer is NULL if the port was not ready for one. */
static void log_failure(const struct line *line, const struct slot *slot, const char *outcome,
			const struct transfer *transfer, int error)
{
	char peer[NET_ADDRESS_TEXT], exception[32] = "";
	const char *cause = port_strerror(error);

	if (!transfer) {
		log_line("slot %u (%s): %s: cannot use %s: %s", slot->number, slot->config->name,
			 outcome, line_config_name(line->config, peer), cause);
		return;
	}
	if (port_exception(error))
		snprintf(exception, sizeof(exception), "exception %02X, ", port_exception(error));
	log_line("slot %u (%s): %s: unit %u, function %u, address %u: %s%s", slot->number,
		 slot->config->name, outcome, transfer->unit, transfer->function, transfer->address,
		 exception, cause);
}

/* A busy device has refused nothing, and nor has a gateway that got no answer. */
static bool is_refusal(int error)
{
	return port_exception(error) && error != EMBXSBUSY && error != EMBXGTAR;
}

/* The device may have restarted meanwhile. */
static void begin_recovery(struct slot *slot)
{
	slot->recovering = true;
	slot->poll_ns = monotonic_ns();
	outputs_forget(&slot->outputs);
}

/*
 * A restart may be over before a device's other slots notice it, and a broken connection shows only
 * to the first slot that tries it. So those that share the failure have their outputs written
 * again.
 */
static void refresh_neighbours(struct line *line, const struct slot *failed, int error)
{
	bool link_broke = error < MODBUS_ENOBASE && error != ETIMEDOUT;

	if (is_refusal(error))
		return;
	for_each_line_slot(slot, line)
	{
		if (link_broke || slot->config->unit == failed->config->unit)
			outputs_refresh(&slot->outputs);
	}
}

static void fail(struct line *line, struct slot *slot, const struct transfer *transfer, int error)
{
	uint64_t now = monotonic_ns(), debt_ns = REPAYMENT * slot->spent_ns;

	/* One good answer is not enough, or a flaky device could keep the line to itself. */
	if (!slot->recovering && now > slot->forgiven_ns)
		slot->failures = 0;
	slot->forgiven_ns = now + debt_ns;
	slot->spent_ns = 0;
	begin_recovery(slot);
	refresh_neighbours(line, slot, error);
	if (slot->live && !is_refusal(error) && slot->failures++ < line->config->retries &&
	    bridge_rail_is_live(line->rail, slot->number))
		return;

	bridge_rail_drop(line->rail, slot->number);
	slot->live = false;
	slot->resting = true;
	slot->rested_ns = now + MIN_REST_NS;
	line->repaid_ns = MAX(line->repaid_ns, now + debt_ns);
	if (error != slot->logged_error)
		log_failure(line, slot, "silent", transfer, error);
	slot->logged_error = error;
}

/* Takes the answer that shows a slot to be alive: to a read or, if it has no inputs, a write. */
static void confirm(struct line *line, struct slot *slot, uint64_t asked_ns)
{
	const uint16_t *inputs = line->transfer.values;

	if (outputs_known(&slot->outputs)) {
		slot->recovering = false;
		slot->spent_ns = 0;
	}
	if (slot->live) {
		slot->live = bridge_rail_update(line->rail, slot->number, inputs, asked_ns);
	} else if (slot->recovering) {
		return;
	} else if (bridge_rail_join(line->rail, slot->number, inputs, asked_ns)) {
		slot->live = true;
		slot->logged_error = 0;
		log_line("slot %u (%s): answering", slot->number, slot->config->name);
	}
	if (!slot->live)
		begin_recovery(slot);
}

/* Returns false if there turns out to be nothing to write. */
static bool begin_write(struct line *line, struct slot *slot)
{
	uint64_t now = monotonic_ns();

	if (now >= slot->refresh_ns) {
		outputs_refresh(&slot->outputs);
		slot->refresh_ns = now + slot->config->refresh_ms * NS_PER_MS;
	}
	bridge_rail_take_outputs(line->rail, slot->number, slot->outputs.wanted);
	return outputs_begin_write(&slot->outputs, &line->transfer);
}

static void begin_read(struct line *line, struct slot *slot)
{
	const struct block *inputs = &slot->config->inputs;

	line->transfer.unit = slot->config->unit;
	line->transfer.function = MODBUS_FC_READ_COILS + inputs->table;
	line->transfer.address = inputs->address;
	line->transfer.count = inputs->count;
}

static void take_turn(struct line *line, struct slot *slot, bool write)
{
	uint64_t began_ns = monotonic_ns(), asked_ns;
	int error = port_prepare(&line->port);

	if (error) {
		slot->spent_ns += monotonic_ns() - began_ns;
		for_each_line_slot(each, line) fail(line, each, NULL, error);
		return;
	}
	if (!write)
		begin_read(line, slot);
	else if (!begin_write(line, slot))
		return;
	asked_ns = monotonic_ns();
	error = port_transfer(&line->port, &line->transfer);
	if (error || slot->recovering)
		slot->spent_ns += monotonic_ns() - began_ns;
	if (write)
		slot->written_ns = monotonic_ns();
	slot->resting = false;

	if (error == PORT_AMBIGUOUS)
		return;
	if (write)
		(error ? outputs_defer : outputs_written)(&slot->outputs, &line->transfer);
	else
		slot->poll_ns = asked_ns + slot->config->poll_ms * NS_PER_MS;
	if (error)
		fail(line, slot, &line->transfer, error);
	else if (!write || !slot->config->inputs.count)
		confirm(line, slot, asked_ns);
}

/*
 * A change counts as due since the slot's last write. So it overtakes the polls, unless the slot
 * is being written all the time.
 */
static struct turn next_turn_of(struct slot *slot)
{
	struct turn turn = { slot, true, NEVER, 0 };
	bool may_read = slot->live || outputs_known(&slot->outputs);

	if (outputs_need_write(&slot->outputs))
		turn.due_ns = slot->written_ns;
	else if (slot->config->outputs.count)
		turn.due_ns = slot->refresh_ns;
	if (slot->config->inputs.count && may_read && slot->poll_ns < turn.due_ns)
		turn = (struct turn){ slot, false, slot->poll_ns, 0 };
	if (slot->resting)
		turn.due_ns = slot->rested_ns;
	turn.start_ns = turn.due_ns;
	return turn;
}

static struct turn next_turn(struct line *line, uint64_t now)
{
	struct turn best = { .start_ns = NEVER };
	bool all_resting = true;

	for_each_line_slot(slot, line) all_resting &= slot->resting;
	for_each_line_slot(slot, line)
	{
		struct turn turn = next_turn_of(slot);

		if (slot->resting && !all_resting)
			turn.start_ns = MAX(turn.start_ns, line->repaid_ns);
		turn.start_ns = MAX(turn.start_ns, now);
		if (turn.start_ns < best.start_ns ||
		    (turn.start_ns == best.start_ns && turn.due_ns < best.due_ns))
			best = turn;
	}
	return best;
}

static void poll_until_removed(struct line *line)
{
	uint64_t deadline_ns = 0, changed;

	while (bridge_rail_wait(line->rail, line->config->slots, deadline_ns, &changed)) {
		uint64_t now = monotonic_ns();
		struct turn turn;

		for_each_line_slot(slot, line)
		{
			if (changed & IORAIL_SLOT_BIT(slot->number))
				bridge_rail_take_outputs(line->rail, slot->number,
							 slot->outputs.wanted);
		}
		turn = next_turn(line, now);
		deadline_ns = turn.start_ns;
		if (turn.slot && turn.start_ns == now)
			take_turn(line, turn.slot, turn.write);
	}
}

/* Writes what the slot still lacks, until a request fails. Only the @last such failure counts. */
static void write_safe_outputs(struct line *line, struct slot *slot, bool last)
{
	while (outputs_need_write(&slot->outputs)) {
		struct transfer *write = NULL;
		int error = port_prepare(&line->port);

		if (!error && outputs_begin_write(&slot->outputs, &line->transfer)) {
			write = &line->transfer;
			error = port_transfer(&line->port, write);
		}
		if (error == PORT_AMBIGUOUS)
			continue;
		if (is_refusal(error) || (error && last)) {
			log_failure(line, slot, "safe outputs not written", write, error);
			line->safe = false;
		}
		if (!write || (error && !is_refusal(error)))
			return;
		/* A refused channel is done with too, so that the others get their turn. */
		outputs_written(&slot->outputs, write);
	}
}

static void leave_safe(struct line *line)
{
	line->safe = true;
	for_each_line_slot(slot, line)
	{
		bridge_rail_take_outputs(line->rail, slot->number, slot->outputs.wanted);
		outputs_refresh(&slot->outputs);
	}
	/* Devices that answer do not wait for the timeouts of those that do not. */
	for_each_line_slot(slot, line)
	{
		if (!slot->resting)
			write_safe_outputs(line, slot, false);
	}
	for (unsigned int retry = 0; retry <= line->config->retries; retry++) {
		for_each_line_slot(slot, line)
			write_safe_outputs(line, slot, retry == line->config->retries);
	}
}

static void *run(void *argument)
{
	struct line *line = argument;

	poll_until_removed(line);
	leave_safe(line);
	port_close(&line->port);
	return NULL;
}

struct line *line_start(const struct bridge_config *config, unsigned int number,
			struct bridge_rail *rail)
{
	uint64_t slots = config->lines[number].slots;
	struct line *line =
		calloc(1, sizeof(*line) + __builtin_popcountll(slots) * sizeof(struct slot));
	int error = ENOMEM;

	if (line) {
		line->config = line->port.config = &config->lines[number];
		line->number = number;
		line->rail = rail;
		for_each_slot(slot_number, slots) {
			struct slot *slot = &line->slots[line->slot_count++];

			slot->config = slot->outputs.config = &config->slots[slot_number];
			slot->number = slot_number;
			begin_recovery(slot);
		}
		error = pthread_create(&line->thread, NULL, run, line);
	}
	if (!error)
		return line;
	log_line("cannot start line %u: %s", number, strerror(error));
	free(line);
	return NULL;
}

enum line_end line_finish(struct line *line, uint64_t deadline_ns)
{
	const struct timespec deadline = { deadline_ns / NS_PER_S, deadline_ns % NS_PER_S };
	bool safe;

	if (pthread_clockjoin_np(line->thread, NULL, CLOCK_MONOTONIC, &deadline) != 0) {
		log_line("line %u: safe outputs not written: out of time", line->number);
		return LINE_STUCK;
	}
	safe = line->safe;
	free(line);
	return safe ? LINE_SAFE : LINE_UNSAFE;
}
