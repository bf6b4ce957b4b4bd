// SPDX-License-Identifier: GPL-2.0
/*
 * Random histories, from fixed seeds, of clients that claim, commit, hang and leave while
 * modules come, go and fail. A model written from <linux/iorail.h>, a channel at a time, says
 * what each call must return and what must be on the terminals after each cycle.
 */
#include "paper_rail.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#include "common/clock.h"
#include "lib/iorail.h"

#define SEEDS 150
#define STEPS 2000
#define CLIENTS 3
#define SLOTS 5
#define CHANNELS 12
#define LEASE_MS 20

static const struct iorail_module types[] = {
	{ .id = 1, .parameter_size = 2, .output = { IORAIL_DATA_BIT, 1, 3, 1, 0 } },
	{ .id = 2,
	  .parameter_size = 4,
	  .input = { IORAIL_DATA_BYTE, 1, 12, 2, 0 },
	  .output = { IORAIL_DATA_BYTE, 1, 12, 2, 0 } },
	{ .id = 3,
	  .parameter_size = 1,
	  .input = { IORAIL_DATA_WORD, 32, 3, 12, 0 },
	  .output = { IORAIL_DATA_WORD, 16, 5, 10, 0 } },
};

struct user {
	struct iorail_client client;
	struct iorail_stage stage;
	u64 lease_end;
	bool lapsed;
};

struct model_slot {
	const struct iorail_module *type; /* as scanned; NULL if it was empty */
	struct user *owner;
	struct user *standby;
	bool armed;
	uint32_t values[CHANNELS];
	struct iorail_safe_channel safe[CHANNELS];
	u8 parameters[4];
	bool has_parameters;
	u8 replayed_inputs[IORAIL_SLOT_BYTES];
};

struct world {
	unsigned int seed;
	unsigned short random[3];
	struct paper_rail *rail;
	struct user users[CLIENTS];
	struct iorail_client watcher;
	struct model_slot slots[SLOTS + 1];
};

/* So that the test cannot pass by never getting anywhere. */
static struct {
	unsigned int commits, lapses, inheritances, faults, restored_parameters;
} seen;

#define expect(world, condition)                                                                   \
	do {                                                                                       \
		if (!(condition))                                                                  \
			fail_msg("seed %u, cycle %llu: %s", (world)->seed,                         \
				 (world)->rail->frame.cycle, #condition);                          \
	} while (0)

static uint32_t draw(struct world *world, uint32_t choices)
{
	return (uint32_t)nrand48(world->random) % choices;
}

static void scramble(struct world *world, u8 *data, size_t size)
{
	while (size--)
		data[size] = (u8)draw(world, 256);
}

static bool is_running(const struct world *world)
{
	return world->rail->image.status.state == IORAIL_RUNNING;
}

static void model_safe(struct model_slot *slot)
{
	for (unsigned int channel = 0; channel < CHANNELS; channel++)
		if (slot->safe[channel].action != IORAIL_SAFE_HOLD)
			slot->values[channel] = slot->safe[channel].preset;
	slot->armed = false;
}

static void model_safe_everywhere(struct world *world)
{
	for (unsigned int i = 1; i <= SLOTS; i++)
		if (world->slots[i].owner)
			model_safe(&world->slots[i]);
}

static bool has_live_standby(const struct world *world, const struct model_slot *slot)
{
	return slot->standby && world->rail->now < slot->standby->lease_end;
}

static void model_succession(struct model_slot *slot)
{
	seen.inheritances += slot->standby != NULL;
	slot->owner = slot->standby;
	slot->standby = NULL;
	slot->armed = false;
}

static void model_lease(struct world *world, struct user *user)
{
	bool owns = false;

	if (world->rail->now < user->lease_end)
		return;
	for (unsigned int i = 1; i <= SLOTS; i++) {
		struct model_slot *slot = &world->slots[i];

		if (slot->owner != user)
			continue;
		owns = true;
		if (has_live_standby(world, slot))
			model_succession(slot);
		else if (!user->lapsed)
			model_safe(slot);
	}
	seen.lapses += owns && !user->lapsed;
	user->lapsed |= owns;
}

static void model_renewal(struct world *world, struct user *user)
{
	user->lease_end = world->rail->now + LEASE_MS * NS_PER_MS;
	user->lapsed = false;
}

static int call(struct world *world, struct user *user, unsigned int command,
		union iorail_argument *argument)
{
	model_lease(world, user);
	return iorail_engine_command(&world->rail->engine, &user->client, command, argument,
				     world->rail->now);
}

static int call_on_slot(struct world *world, struct user *user, unsigned int command,
			unsigned int slot, u32 flags)
{
	union iorail_argument argument = { .selection = { IORAIL_SLOT_BIT(slot), 0, flags } };

	if (command == IORAIL_IOC_CLAIM || command == IORAIL_IOC_ARM)
		argument.selection.topology = world->rail->image.status.topology;
	return call(world, user, command, &argument);
}

static void open_user(struct world *world, struct user *user)
{
	memset(user, 0, sizeof(*user));
	user->client.stage = &user->stage;
	user->client.writable = true;
	expect(world, !iorail_engine_open(&world->rail->engine, &user->client));
	expect(world, !call(world, user, IORAIL_IOC_SET_LEASE,
			    &(union iorail_argument){ .number = LEASE_MS }));
	model_renewal(world, user);
}

static void leave(struct world *world, struct user *user, unsigned int number)
{
	(void)number;
	for (unsigned int i = 1; i <= SLOTS; i++) {
		struct model_slot *slot = &world->slots[i];

		if (slot->standby == user)
			slot->standby = NULL;
		if (slot->owner != user)
			continue;
		if (!has_live_standby(world, slot))
			model_safe(slot);
		model_succession(slot);
	}
	iorail_engine_close(&world->rail->engine, &user->client, world->rail->now);
	open_user(world, user);
}

static void claim(struct world *world, struct user *user, unsigned int number)
{
	struct model_slot *slot = &world->slots[number];
	u32 standby = draw(world, 2) ? IORAIL_CLAIM_STANDBY : 0;
	int result = call_on_slot(world, user, IORAIL_IOC_CLAIM, number, standby);
	bool taken = slot->owner && slot->owner != user;
	bool may_wait = standby && (!slot->standby || slot->standby == user);

	expect(world, !result == (is_running(world) && slot->type && (!taken || may_wait)));
	if (result)
		return;
	model_renewal(world, user);
	if (taken) {
		slot->standby = user;
	} else if (!slot->owner) {
		slot->owner = user;
		slot->armed = true;
		memset(slot->safe, 0, sizeof(slot->safe));
	}
}

static void arm(struct world *world, struct user *user, unsigned int number)
{
	struct model_slot *slot = &world->slots[number];
	int result = call_on_slot(world, user, IORAIL_IOC_ARM, number, 0);

	expect(world, !result == (is_running(world) && slot->owner == user));
	if (result)
		return;
	for (unsigned int i = 0; !slot->armed && i < slot->type->output.channels; i++)
		expect(world, iorail_channel_get(&slot->type->output, user->stage.outputs[number],
						 i) == slot->values[i]);
	slot->armed = true;
	model_renewal(world, user);
}

static void commit(struct world *world, struct user *user, unsigned int number)
{
	union iorail_argument argument = { .commit.slots = IORAIL_SLOT_BIT(number) };
	bool allowed = is_running(world);
	unsigned int i;
	int result;

	if (draw(world, 2))
		argument.commit.slots |= IORAIL_SLOT_BIT(1 + draw(world, SLOTS));
	iorail_for_each_slot(i, argument.commit.slots)
		scramble(world, user->stage.outputs[i], 16);
	result = call(world, user, IORAIL_IOC_COMMIT, &argument);

	iorail_for_each_slot(i, argument.commit.slots)
		allowed &= world->slots[i].owner == user && world->slots[i].armed;
	expect(world, !result == allowed);
	if (result)
		return;

	iorail_for_each_slot(i, argument.commit.slots) {
		const struct iorail_data *shape = &world->slots[i].type->output;

		for (unsigned int channel = 0; channel < shape->channels; channel++)
			world->slots[i].values[channel] =
				iorail_channel_get(shape, user->stage.outputs[i], channel);
	}
	model_renewal(world, user);
	seen.commits++;
}

static void go_safe(struct world *world, struct user *user, unsigned int number)
{
	int result = call_on_slot(world, user, IORAIL_IOC_GO_SAFE, number, 0);

	expect(world, !result == (world->slots[number].owner == user));
	if (!result)
		model_safe(&world->slots[number]);
}

static void set_safe(struct world *world, struct user *user, unsigned int number)
{
	union iorail_argument argument = {
		.safe_state = { .slot = number, .topology = world->rail->image.status.topology }
	};
	struct iorail_safe_channel safe[CHANNELS] = { 0 };
	struct model_slot *slot = &world->slots[number];
	int result;

	for (unsigned int i = 0; slot->type && i < slot->type->output.channels; i++) {
		const struct iorail_data *shape = &slot->type->output;

		safe[i].action = draw(world, 3);
		if (safe[i].action == IORAIL_SAFE_PRESET)
			safe[i].preset = draw(world, 1U << shape->channel_bits);
		iorail_channel_set(shape, argument.safe_state.preset, i, safe[i].preset);
		if (safe[i].action == IORAIL_SAFE_HOLD)
			iorail_channel_set(shape, argument.safe_state.hold, i, UINT32_MAX);
	}

	result = call(world, user, IORAIL_IOC_SET_SAFE, &argument);
	expect(world, !result == (slot->owner == user));
	if (!result)
		memcpy(slot->safe, safe, sizeof(safe));
}

static void set_parameters(struct world *world, struct user *user, unsigned int number)
{
	struct model_slot *slot = &world->slots[number];
	u8 parameters[sizeof(slot->parameters)];

	(void)user;
	scramble(world, parameters, sizeof(parameters));
	if (paper_write_parameters(world->rail, number, parameters))
		return;
	expect(world, !slot->owner);
	memcpy(slot->parameters, parameters, sizeof(parameters));
	slot->has_parameters = true;
}

static void rescan(struct world *world)
{
	static const u8 off[IORAIL_SLOT_BYTES];
	struct paper_rail *rail = world->rail;

	/* Leases and faults during a scan have tests of their own. */
	for (unsigned int i = 0; i < CLIENTS; i++) {
		expect(world, !call(world, &world->users[i], IORAIL_IOC_RENEW,
				    &(union iorail_argument){ 0 }));
		model_renewal(world, &world->users[i]);
	}
	rail->silent = 0;
	if (is_running(world))
		model_safe_everywhere(world);
	paper_scan(rail);
	expect(world, is_running(world) == (rail->plugged && !rail->link_down &&
					    __builtin_popcountll(rail->plugged) < SLOTS));

	for (unsigned int i = 1; i <= SLOTS; i++) {
		const struct iorail_module *type = NULL;

		if (rail->link_down)
			type = world->slots[i].type;
		else if (rail->plugged & IORAIL_SLOT_BIT(i))
			type = &types[rail->modules[i].description.id - 1];

		if (type != world->slots[i].type)
			world->slots[i].has_parameters = false;
		if (type != world->slots[i].type || !is_running(world))
			memset(&world->slots[i], 0, offsetof(struct model_slot, parameters));
		world->slots[i].type = type;
		if (!is_running(world) && !rail->link_down && type)
			expect(world, !memcmp(rail->modules[i].terminals, off, sizeof(off)));
	}
}

static void disturb(struct world *world, struct user *user, unsigned int number)
{
	const struct iorail_module *type = world->slots[number].type;
	struct paper_rail *rail = world->rail;

	(void)user;
	switch (draw(world, 12)) {
	case 0:
		paper_unplug(rail, number);
		break;
	case 1:
		paper_plug(rail, number, &types[draw(world, 3)]);
		break;
	case 2:
	case 3:
		seen.restored_parameters += world->slots[number].has_parameters;
		paper_plug(rail, number, type ? type : types);
		break;
	case 4:
		rail->silent |= IORAIL_SLOT_BIT(number);
		break;
	case 5:
		rail->link_down = true;
		break;
	case 6:
	case 7:
		rescan(world);
		break;
	default:
		rail->silent = 0;
		rail->link_down = false;
	}
}

static void check_slot(struct world *world, unsigned int number)
{
	const struct paper_module *module = &world->rail->modules[number];
	const struct iorail_slot *shown = &world->rail->image.slots[number];
	const struct model_slot *slot = &world->slots[number];
	u8 expected[IORAIL_SLOT_BYTES] = { 0 };

	expect(world, !(shown->flags & IORAIL_SLOT_CLAIMED) == !slot->owner);
	expect(world, !(shown->flags & IORAIL_SLOT_STANDBY) == !slot->standby);
	if (shown->state != IORAIL_SLOT_OK)
		expect(world, !memcmp(shown->inputs, expected, sizeof(expected)));
	if (!(world->rail->frame.answered & IORAIL_SLOT_BIT(number)))
		return;

	expect(world, slot->type && module->description.id == slot->type->id);
	if (slot->has_parameters && shown->state == IORAIL_SLOT_OK)
		expect(world, !memcmp(module->parameters, slot->parameters,
				      module->description.parameter_size));

	for (unsigned int i = 0; i < module->description.output.channels; i++)
		iorail_channel_set(&module->description.output, expected, i, slot->values[i]);
	expect(world, !memcmp(module->terminals, expected, sizeof(expected)));
	expect(world, !memcmp(shown->outputs, expected, sizeof(expected)));
	for (unsigned int i = 0;
	     shown->state == IORAIL_SLOT_OK && i < module->description.input.channels; i++)
		expect(world,
		       iorail_channel_get(&module->description.input, shown->inputs, i) ==
			       iorail_channel_get(&module->description.input, module->inputs, i));
}

static void check_events_add_up_to_the_inputs(struct world *world)
{
	struct iorail_event event;

	while (iorail_client_take_events(&world->watcher, &event, 1)) {
		expect(world, event.kind == IORAIL_EVENT_INPUT);
		for (unsigned int i = 0; i < 8; i++)
			world->slots[event.slot].replayed_inputs[event.offset + i] ^=
				(u8)(event.changed >> 8 * i);
	}
	for (unsigned int i = 1; i <= SLOTS; i++)
		expect(world, !memcmp(world->slots[i].replayed_inputs,
				      world->rail->image.slots[i].inputs, IORAIL_SLOT_BYTES));
}

static void cycle(struct world *world, struct user *user, unsigned int number)
{
	struct paper_rail *rail = world->rail;
	const struct iorail_status *status = &rail->image.status;
	struct iorail_image before = rail->image;
	bool was_running = is_running(world);

	(void)user;
	scramble(world, rail->modules[number].inputs, 16);
	if (rail->now < iorail_engine_deadline(&rail->engine))
		rail->now = iorail_engine_deadline(&rail->engine);
	for (unsigned int i = 0; i < CLIENTS; i++)
		model_lease(world, &world->users[i]);
	paper_cycle(rail);

	for (unsigned int i = 1; i <= SLOTS; i++)
		check_slot(world, i);
	check_events_add_up_to_the_inputs(world);
	if (status->generation == before.status.generation)
		expect(world, !memcmp(before.slots, rail->image.slots, sizeof(before.slots)));
	if (is_running(world) && !(status->flags & IORAIL_STATUS_HOT_SWAP) && !rail->link_down)
		expect(world, rail->plugged == status->slots && rail->bound == status->slots);

	if (was_running && !is_running(world)) {
		model_safe_everywhere(world);
		seen.faults++;
	}
	if (draw(world, 2))
		paper_chore(rail);
}

static void play(unsigned int seed)
{
	static const struct {
		unsigned int weight;
		void (*act)(struct world *world, struct user *user, unsigned int slot);
	} moves[] = {
		{ 35, cycle }, { 28, commit },	{ 10, arm },
		{ 10, claim }, { 6, set_safe }, { 4, set_parameters },
		{ 3, leave },  { 2, go_safe },	{ 2, disturb },
	};
	const struct iorail_rack rack = { .label = "random",
					  .max_modules = SLOTS - 1,
					  .flags = seed % 2 ? IORAIL_RACK_HOT_SWAP : 0 };
	union iorail_argument inputs = { .watch = { IORAIL_ALL_SLOTS, IORAIL_EVENT_INPUT, 0 } };
	struct world *world = calloc(1, sizeof(*world));

	assert_non_null(world);
	world->seed = seed;
	world->random[1] = (unsigned short)seed;
	world->rail = paper_rail_new(&rack);
	expect(world, !iorail_engine_open(&world->rail->engine, &world->watcher));
	expect(world, !iorail_engine_command(&world->rail->engine, &world->watcher,
					     IORAIL_IOC_WATCH, &inputs, 1));
	for (unsigned int i = 0; i < CLIENTS; i++)
		open_user(world, &world->users[i]);
	for (unsigned int i = 1; i < SLOTS; i++)
		paper_plug(world->rail, i, &types[draw(world, 3)]);
	rescan(world);

	for (unsigned int step = 0; step < STEPS; step++) {
		struct user *user = &world->users[draw(world, CLIENTS)];
		unsigned int lot = draw(world, 100), move = 0;

		while (lot >= moves[move].weight)
			lot -= moves[move++].weight;
		moves[move].act(world, user, 1 + draw(world, SLOTS));
		expect(world, world->rail->image.sequence % 2 == 0);
	}
	free(world->rail);
	free(world);
}

static void terminals_always_hold_a_whole_commit_or_the_safe_state(void **state)
{
	(void)state;
	for (unsigned int seed = 0; seed < SEEDS; seed++)
		play(seed);

	assert_true(seen.commits > SEEDS);
	assert_true(seen.lapses > SEEDS);
	assert_true(seen.inheritances > SEEDS);
	assert_true(seen.faults > SEEDS);
	assert_true(seen.restored_parameters > SEEDS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(terminals_always_hold_a_whole_commit_or_the_safe_state),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
