// SPDX-License-Identifier: GPL-2.0
/*
 * Random histories, from fixed seeds, of clients that claim, commit, hang and leave while
 * modules come, go, fail and are paired. A model written from <linux/iorail.h>, a channel at a
 * time, says what each call must return and what must be on the terminals after each cycle.
 */
#include "engine_model.h"

#include <stdlib.h>

#include "common/clock.h"

#define SEEDS 150
#define STEPS 2000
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

/* So that the test cannot pass by never getting anywhere. */
static struct {
	unsigned int commits, lapses, inheritances, faults, restored_parameters;
	unsigned int pairings, take_overs, lost_pairs, vacancies;
} seen;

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

static bool is_paired(const struct world *world, unsigned int number)
{
	return world->paired & IORAIL_SLOT_BIT(number);
}

/* All that pairs change in the model: what is done to one member is copied to the other. */
static void mirror(struct world *world, unsigned int number)
{
	if (is_paired(world, number))
		memcpy(&world->slots[IORAIL_PARTNER(number)], &world->slots[number],
		       offsetof(struct model_slot, parameters));
}

static void mirror_parameters(struct world *world, unsigned int number)
{
	struct model_slot *partner = &world->slots[IORAIL_PARTNER(number)];

	if (!is_paired(world, number) || !world->slots[number].has_parameters)
		return;
	memcpy(partner->parameters, world->slots[number].parameters, sizeof(partner->parameters));
	partner->has_parameters = partner->from_partner = true;
}

/* After a cycle or call that found the rail running, and the slots of @live so. */
static void model_losses(struct world *world, u64 live)
{
	unsigned int i;

	seen.faults += !is_running(world);
	if (!is_running(world))
		model_safe_everywhere(world);
	iorail_for_each_slot(i, live & world->paired) {
		if (world->rail->image.slots[i].flags & IORAIL_SLOT_LIVE || !world->slots[i].owner)
			continue;
		model_safe(&world->slots[i]);
		mirror(world, i);
		seen.lost_pairs++;
	}
}

static u64 flagged(const struct world *world, u32 flag)
{
	u64 slots = 0;

	for (unsigned int i = 1; i <= SLOTS; i++)
		slots |= world->rail->image.slots[i].flags & flag ? IORAIL_SLOT_BIT(i) : 0;
	return slots;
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

	if (command != IORAIL_IOC_GO_SAFE)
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

		if (is_paired(world, i) && i % 2 == 0 &&
		    argument.commit.slots & IORAIL_SLOT_BIT(i - 1))
			continue;
		for (unsigned int channel = 0; channel < shape->channels; channel++)
			world->slots[i].values[channel] =
				iorail_channel_get(shape, user->stage.outputs[i], channel);
		mirror(world, i);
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
	mirror_parameters(world, number);
}

static void model_pairing(struct world *world, unsigned int number)
{
	unsigned int active = flagged(world, IORAIL_SLOT_ACTIVE) & IORAIL_SLOT_BIT(number) ?
				      number :
				      IORAIL_PARTNER(number);
	struct model_slot *one = &world->slots[active];
	const struct model_slot *other = &world->slots[IORAIL_PARTNER(active)];

	if (one->armed != other->armed ||
	    memcmp(one->values, other->values, sizeof(one->values)) != 0)
		model_safe(one);
	world->paired |= IORAIL_SLOT_BIT(number) | IORAIL_SLOT_BIT(IORAIL_PARTNER(number));
	mirror(world, active);
	mirror_parameters(world, active);
	seen.pairings++;
}

static void change_roles(struct world *world, struct user *user, unsigned int number)
{
	static const unsigned int commands[] = { IORAIL_IOC_PAIR, IORAIL_IOC_PAIR,
						 IORAIL_IOC_SWITCH_OVER, IORAIL_IOC_UNPAIR };
	const struct model_slot *one = &world->slots[number];
	const struct model_slot *other = &world->slots[IORAIL_PARTNER(number)];
	unsigned int command = commands[draw(world, 4)];
	bool was_running = is_running(world), was_paired = is_paired(world, number);
	u64 live = flagged(world, IORAIL_SLOT_LIVE), bit = IORAIL_SLOT_BIT(number);
	int result = call_on_slot(world, user, command, number, 0);
	bool allowed = world->has_rack && one->type;
	bool ours = !one->owner || one->owner == user;

	if (command == IORAIL_IOC_PAIR) {
		expect(world, !result == (allowed && one->type == other->type &&
					  one->owner == other->owner &&
					  one->standby == other->standby && (ours || was_paired)));
		if (!result && !was_paired)
			model_pairing(world, number);
		/* A pair whose active member was not live had nothing to lose. */
		if (!was_paired &&
		    !(live & flagged(world, IORAIL_SLOT_ACTIVE) & (bit | iorail_partners(bit))))
			live &= ~(bit | iorail_partners(bit));
	} else if (command == IORAIL_IOC_UNPAIR) {
		expect(world, !result == (allowed && (ours || !was_paired)));
		if (!result)
			world->paired &= ~(bit | iorail_partners(bit));
	} else if (!result) {
		expect(world, was_paired && flagged(world, IORAIL_SLOT_ACTIVE) & bit);
	}
	if (was_running)
		model_losses(world, live);
}

/* Ends the pairs that a scan does not find again. Returns the missing members of the others. */
static u64 model_scanned_pairs(struct world *world)
{
	const struct paper_rail *rail = world->rail;
	u64 same = 0, vacant;
	unsigned int i;

	if (rail->link_down)
		return 0;
	iorail_for_each_slot(i, rail->plugged & world->paired)
		if (rail->modules[i].description.id == world->slots[i].type->id)
			same |= IORAIL_SLOT_BIT(i);
	vacant = iorail_partners(same) & ~rail->plugged;
	world->has_rack &= __builtin_popcountll(rail->plugged | vacant) < SLOTS;
	if (!world->has_rack)
		vacant = 0;
	world->paired = (same | vacant) & iorail_partners(same | vacant);
	seen.vacancies += vacant != 0;
	return vacant;
}

static void rescan(struct world *world)
{
	static const u8 off[IORAIL_SLOT_BYTES];
	struct paper_rail *rail = world->rail;
	u64 vacant;

	/* Leases and faults during a scan have tests of their own. */
	for (unsigned int i = 0; i < CLIENTS; i++) {
		expect(world, !call(world, &world->users[i], IORAIL_IOC_RENEW,
				    &(union iorail_argument){ 0 }));
		model_renewal(world, &world->users[i]);
	}
	rail->silent = 0;
	for (unsigned int i = 1; i <= SLOTS; i++)
		rail->modules[i].diagnostics = 0;
	if (is_running(world))
		model_safe_everywhere(world);
	paper_scan(rail);
	world->has_rack = rail->plugged && !rail->link_down;
	vacant = model_scanned_pairs(world);
	expect(world, is_running(world) == world->has_rack);

	for (unsigned int i = 1; i <= SLOTS; i++) {
		const struct iorail_module *type = NULL;

		if (rail->link_down || vacant & IORAIL_SLOT_BIT(i))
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
	switch (draw(world, 14)) {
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
	case 8:
	case 9:
		rail->modules[number].diagnostics ^= IORAIL_DIAG_BROKEN_CABLE;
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

static void cycle(struct world *world, struct user *user, unsigned int number)
{
	struct paper_rail *rail = world->rail;
	const struct iorail_status *status = &rail->image.status;
	struct iorail_image before = rail->image;
	u64 live = flagged(world, IORAIL_SLOT_LIVE), active = flagged(world, IORAIL_SLOT_ACTIVE);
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
		expect(world, (rail->plugged | world->paired) == status->slots &&
				      (rail->bound | world->paired) == status->slots);

	seen.take_overs += active != flagged(world, IORAIL_SLOT_ACTIVE);
	if (was_running)
		model_losses(world, live);
	if (draw(world, 2))
		paper_chore(rail);
}

static void play(unsigned int seed)
{
	static const struct {
		unsigned int weight;
		void (*act)(struct world *world, struct user *user, unsigned int slot);
	} moves[] = {
		{ 35, cycle },	{ 23, commit },	 { 4, change_roles },	{ 10, arm },
		{ 10, claim },	{ 6, set_safe }, { 4, set_parameters }, { 3, leave },
		{ 2, go_safe }, { 3, disturb },
	};
	const struct iorail_rack rack = { .label = "random",
					  .max_modules = SLOTS - 1,
					  .flags = IORAIL_RACK_PAIRS |
						   (seed % 2 ? IORAIL_RACK_HOT_SWAP : 0) };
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
		paper_plug(world->rail, i,
			   &types[seed % 3 ? (seed + (i + 1) / 2) % 3 : draw(world, 3)]);
	rescan(world);

	for (unsigned int step = 0; step < STEPS; step++) {
		struct user *user = &world->users[draw(world, CLIENTS)];
		unsigned int lot = draw(world, 100), move = 0;
		unsigned int number = 1 + draw(world, SLOTS);

		while (lot >= moves[move].weight)
			lot -= moves[move++].weight;
		moves[move].act(world, user, number);
		mirror(world, number);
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
	assert_true(seen.pairings > SEEDS);
	assert_true(seen.take_overs > SEEDS / 10);
	assert_true(seen.lost_pairs > SEEDS / 10);
	assert_true(seen.vacancies > SEEDS / 10);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(terminals_always_hold_a_whole_commit_or_the_safe_state),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
