// SPDX-License-Identifier: GPL-2.0
#include "bridge/rail.h"

#include <errno.h>
#include <glob.h>
#include <iorail-provider.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/slots.h"

/* Well within the shortest timeout_ms of a rail, and the most by which max_age_ms is exceeded. */
#define REPORT_PERIOD_MS 20

/* Plus 0x10 times the function that reads the inputs, plus the one that would read the outputs. */
#define FIRST_MODULE_ID 0xf000

struct bridge_rail {
	const struct bridge_config *config;
	struct iorail_provider *provider;
	unsigned int number;

	/* Guards what follows, and the provider's queue. Nothing waits or logs while holding it. */
	pthread_mutex_t lock;
	pthread_cond_t news; /* @untaken has grown, or @removed is set */
	bool removed;
	int error; /* the first that the kernel gave */
	uint64_t untaken;
	uint64_t expired; /* slots that have yet to be logged as that */
	uint64_t expires_ns[IORAIL_SLOT_ARRAY];
	uint8_t outputs[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES];
	struct iorail_field field;
	struct iorail_request request;
};

static struct iorail_data shape_of(const struct block *block)
{
	struct iorail_data shape = { 0 };

	if (!block->count)
		return shape;
	shape.channels = block->count;
	shape.channel_bits = block_has_bits(block) ? 1 : 16;
	shape.size = howmany(block->count * shape.channel_bits, 8);
	if (block_has_bits(block))
		shape.type = block->count < 8 ? IORAIL_DATA_BIT : IORAIL_DATA_BYTE;
	else
		shape.type = IORAIL_DATA_WORD;
	return shape;
}

static unsigned int id_digit(const struct block *block)
{
	return block->count ? block->table + 1 : 0;
}

static int plug(struct bridge_rail *rail, unsigned int number)
{
	const struct slot_config *slot = &rail->config->slots[number];
	struct iorail_module module = {
		.id = FIRST_MODULE_ID + 0x10 * id_digit(&slot->inputs) + id_digit(&slot->outputs),
		.input = shape_of(&slot->inputs),
		.output = shape_of(&slot->outputs),
	};

	memcpy(module.name, slot->name, sizeof(module.name));
	return iorail_provider_plug(rail->provider, number, &module);
}

static int start(struct bridge_rail *rail)
{
	const struct bridge_config *config = rail->config;
	int result;

	for_each_slot(slot, config->occupied) {
		result = plug(rail, slot);
		if (result)
			return result;
	}
	rail->field.slots = config->occupied;
	rail->field.silent = config->occupied;
	rail->field.flags = IORAIL_FIELD_POWER;
	result = iorail_provider_report(rail->provider, &rail->field);
	return result ? result :
			iorail_provider_create(rail->provider, &config->rail, config->timeout_ms);
}

static bool holds_label(const char *path, const char *label)
{
	char found[IORAIL_LABEL_BYTES + 1] = "";
	FILE *file = fopen(path, "re");

	if (!file)
		return false;
	if (fgets(found, sizeof(found), file))
		found[strcspn(found, "\n")] = '\0';
	fclose(file);
	return strcmp(found, label) == 0;
}

/* A TCP device takes any number of masters, so a bridge that was started twice would fight itself.
 */
static bool label_is_taken(const char *label)
{
	bool taken = false;
	glob_t paths;

	if (glob("/sys/bus/iorail/devices/*/label", 0, NULL, &paths) == 0) {
		for (size_t i = 0; i < paths.gl_pathc; i++)
			taken |= holds_label(paths.gl_pathv[i], label);
	}
	globfree(&paths);
	return taken;
}

struct bridge_rail *bridge_rail_create(const struct bridge_config *config)
{
	struct bridge_rail *rail;
	int result;

	if (label_is_taken(config->rail.label)) {
		log_line("a rail has the label '%s' already: stop its bridge, or choose another "
			 "label",
			 config->rail.label);
		return NULL;
	}
	rail = calloc(1, sizeof(*rail));
	if (!rail) {
		log_line("cannot create the rail: %s", strerror(ENOMEM));
		return NULL;
	}
	rail->config = config;
	pthread_mutex_init(&rail->lock, NULL);
	pthread_cond_init(&rail->news, NULL);
	result = iorail_provider_open(&rail->provider);
	if (result)
		log_line("cannot open /dev/iorail-user: %s; load iorail-user and get access to it",
			 strerror(-result));
	else if ((result = start(rail)) < 0)
		log_line("cannot create the rail: %s", iorail_strerror(result));
	if (result < 0) {
		bridge_rail_free(rail);
		return NULL;
	}
	rail->number = result;
	return rail;
}

void bridge_rail_free(struct bridge_rail *rail)
{
	iorail_provider_close(rail->provider);
	pthread_cond_destroy(&rail->news);
	pthread_mutex_destroy(&rail->lock);
	free(rail);
}

unsigned int bridge_rail_number(const struct bridge_rail *rail)
{
	return rail->number;
}

/* With the rail out of reach its safe values are unknown, so everything goes off. */
static void check_result(struct bridge_rail *rail, int result)
{
	if (result >= 0 || rail->error)
		return;
	rail->error = result;
	memset(rail->outputs, 0, sizeof(rail->outputs));
}

static void drain(struct bridge_rail *rail)
{
	struct iorail_request *request = &rail->request;
	uint64_t changed = 0;
	int result = 0;

	while (!rail->error && (result = iorail_provider_next(rail->provider, request)) > 0) {
		if (request->type == IORAIL_REQUEST_SERVICE) {
			/* This fails only if nobody waits for the answer. */
			iorail_provider_answer(rail->provider, request, -EOPNOTSUPP);
			continue;
		}
		for_each_slot(slot, request->slots)
			memcpy(rail->outputs[slot], request->outputs[slot], IORAIL_SLOT_BYTES);
		changed |= request->slots;
	}
	check_result(rail, result);
	if (changed & ~rail->untaken)
		pthread_cond_broadcast(&rail->news);
	rail->untaken |= changed;
}

static void expire(struct bridge_rail *rail)
{
	uint64_t now = monotonic_ns();

	for_each_slot(slot, rail->field.slots & ~rail->field.silent) {
		if (now > rail->expires_ns[slot]) {
			rail->field.silent |= IORAIL_SLOT_BIT(slot);
			rail->expired |= IORAIL_SLOT_BIT(slot);
		}
	}
}

static void report(struct bridge_rail *rail)
{
	expire(rail);
	if (!rail->removed)
		check_result(rail, iorail_provider_report(rail->provider, &rail->field));
}

static bool is_live(struct bridge_rail *rail, unsigned int slot)
{
	expire(rail);
	return !(rail->field.silent & IORAIL_SLOT_BIT(slot));
}

void bridge_rail_remove(struct bridge_rail *rail)
{
	/* Unlocked, as it waits for a last cycle. */
	int result = iorail_provider_destroy(rail->provider);

	pthread_mutex_lock(&rail->lock);
	check_result(rail, result);
	drain(rail);
	rail->removed = true;
	result = rail->error;
	pthread_cond_broadcast(&rail->news);
	pthread_mutex_unlock(&rail->lock);
	if (result)
		log_line("lost the rail: %s; turning all outputs off", iorail_strerror(result));
}

/* Returns whether all is well. */
static bool serve_once(struct bridge_rail *rail, uint64_t *report_ns)
{
	uint64_t now = monotonic_ns(), expired;
	bool good;

	pthread_mutex_lock(&rail->lock);
	drain(rail);
	if (now >= *report_ns) {
		report(rail);
		*report_ns = now + REPORT_PERIOD_MS * NS_PER_MS;
	}
	expired = rail->expired;
	rail->expired = 0;
	good = !rail->error;
	pthread_mutex_unlock(&rail->lock);

	for_each_slot(slot, expired)
		log_line("slot %u (%s): silent: no answer within max_age_ms, %u", slot,
			 rail->config->slots[slot].name, rail->config->slots[slot].max_age_ms);
	return good;
}

bool bridge_rail_serve(struct bridge_rail *rail, int stop_fd)
{
	struct pollfd sources[] = {
		{ .fd = stop_fd, .events = POLLIN },
		{ .fd = iorail_provider_fd(rail->provider), .events = POLLIN },
	};
	uint64_t report_ns = 0;

	while (!sources[0].revents && serve_once(rail, &report_ns)) {
		uint64_t now = monotonic_ns();

		poll(sources, 2, now < report_ns ? howmany(report_ns - now, NS_PER_MS) : 0);
	}
	bridge_rail_remove(rail);
	return !rail->error;
}

bool bridge_rail_wait(struct bridge_rail *rail, uint64_t slots, uint64_t deadline_ns,
		      uint64_t *changed)
{
	const struct timespec deadline = { deadline_ns / NS_PER_S, deadline_ns % NS_PER_S };
	bool removed;

	pthread_mutex_lock(&rail->lock);
	while (!rail->removed && !(rail->untaken & slots) && monotonic_ns() < deadline_ns)
		pthread_cond_clockwait(&rail->news, &rail->lock, CLOCK_MONOTONIC, &deadline);
	*changed = rail->untaken & slots;
	removed = rail->removed;
	pthread_mutex_unlock(&rail->lock);
	return !removed;
}

void bridge_rail_take_outputs(struct bridge_rail *rail, unsigned int slot, uint16_t *values)
{
	const struct block *block = &rail->config->slots[slot].outputs;
	const uint8_t *data = rail->outputs[slot];

	pthread_mutex_lock(&rail->lock);
	drain(rail);
	rail->untaken &= ~IORAIL_SLOT_BIT(slot);
	for (unsigned int i = 0; i < block->count; i++)
		values[i] = block_has_bits(block) ? data[i / 8] >> i % 8 & 1 :
						    data[2 * i] | data[2 * i + 1] << 8;
	pthread_mutex_unlock(&rail->lock);
}

static bool show_inputs(struct bridge_rail *rail, unsigned int slot, const uint16_t *values,
			uint64_t asked_ns, bool joining)
{
	const struct slot_config *config = &rail->config->slots[slot];
	uint64_t expires_ns = asked_ns + config->max_age_ms * NS_PER_MS;
	uint8_t data[IORAIL_SLOT_BYTES] = { 0 };
	bool live;

	for (unsigned int i = 0; i < config->inputs.count; i++) {
		if (block_has_bits(&config->inputs)) {
			data[i / 8] |= values[i] << i % 8;
		} else {
			data[2 * i] = values[i] & 0xff;
			data[2 * i + 1] = values[i] >> 8;
		}
	}
	pthread_mutex_lock(&rail->lock);
	live = joining ? monotonic_ns() <= expires_ns : is_live(rail, slot);
	rail->expires_ns[slot] = expires_ns;
	if (live && (joining || memcmp(rail->field.inputs[slot], data, sizeof(data)) != 0)) {
		memcpy(rail->field.inputs[slot], data, sizeof(data));
		rail->field.silent &= ~IORAIL_SLOT_BIT(slot);
		report(rail);
	}
	pthread_mutex_unlock(&rail->lock);
	return live;
}

bool bridge_rail_join(struct bridge_rail *rail, unsigned int slot, const uint16_t *values,
		      uint64_t asked_ns)
{
	return show_inputs(rail, slot, values, asked_ns, true);
}

bool bridge_rail_update(struct bridge_rail *rail, unsigned int slot, const uint16_t *values,
			uint64_t asked_ns)
{
	return show_inputs(rail, slot, values, asked_ns, false);
}

bool bridge_rail_is_live(struct bridge_rail *rail, unsigned int slot)
{
	bool live;

	pthread_mutex_lock(&rail->lock);
	live = is_live(rail, slot);
	pthread_mutex_unlock(&rail->lock);
	return live;
}

void bridge_rail_drop(struct bridge_rail *rail, unsigned int slot)
{
	pthread_mutex_lock(&rail->lock);
	rail->field.silent |= IORAIL_SLOT_BIT(slot);
	report(rail);
	pthread_mutex_unlock(&rail->lock);
}
