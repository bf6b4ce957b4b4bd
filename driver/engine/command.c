// SPDX-License-Identifier: GPL-2.0
/* The ioctls: every check, in the order that <linux/iorail.h> gives, then the deed. */
#include "internal.h"

struct call {
	struct iorail_engine *engine;
	struct iorail_client *client;
	union iorail_argument *argument;
};

static bool is_slot_set(u64 slots)
{
	return slots && !(slots & ~IORAIL_ALL_SLOTS);
}

/* The slots of a selection, with the partners of those that are paired. */
static u64 selected(const struct call *call)
{
	return iorail_whole_pairs(call->engine, call->argument->selection.slots);
}

/* For the calls that lead to outputs being driven. */
static int check_drivable(const struct call *call, u64 slots)
{
	const struct iorail_status *status = &call->engine->image->status;

	if (status->state != IORAIL_RUNNING)
		return -ENETDOWN;
	return slots & ~status->slots ? -ENXIO : 0;
}

static int check_selection(const struct call *call, u32 known_flags)
{
	const struct iorail_selection *selection = &call->argument->selection;

	if (!is_slot_set(selection->slots) || (selection->flags & ~known_flags))
		return -EINVAL;
	if (selection->topology != call->engine->image->status.topology)
		return -ESTALE;
	return check_drivable(call, selection->slots);
}

/* For the calls that give slots up, which must work whatever has happened to the rail. */
static int check_surrender(const struct call *call, u64 held)
{
	const struct iorail_selection *selection = &call->argument->selection;

	if (!is_slot_set(selection->slots) || selection->topology || selection->flags)
		return -EINVAL;
	if (selection->slots & ~call->engine->image->status.slots)
		return -ENXIO;
	return selection->slots & ~held ? -EPERM : 0;
}

static int get_info(const struct call *call)
{
	call->argument->info = (struct iorail_info){
		.version = IORAIL_ABI_VERSION,
		.image_size = sizeof(struct iorail_image),
		.stage_size = sizeof(struct iorail_stage),
	};
	return 0;
}

static int set_filter(const struct call *call, struct iorail_filter *filter)
{
	const struct iorail_watch *watch = &call->argument->watch;

	if ((watch->slots & ~IORAIL_ALL_SLOTS) || (watch->kinds & ~IORAIL_EVENT_ALL))
		return -EINVAL;
	filter->slots = watch->slots;
	filter->kinds = watch->kinds;
	iorail_gather_filters(call->engine);
	return 0;
}

static int watch(const struct call *call)
{
	if (call->argument->watch.eventfd)
		return -EINVAL;
	return set_filter(call, &call->client->queued);
}

static int notify(const struct call *call)
{
	const struct iorail_watch *watch = &call->argument->watch;

	if (watch->eventfd < -1 || (watch->eventfd == -1 && watch->kinds))
		return -EINVAL;
	return set_filter(call, &call->client->notified);
}

static int claim(const struct call *call)
{
	const struct iorail_selection *selection = &call->argument->selection;
	struct iorail_engine *engine = call->engine;
	struct iorail_client *client = call->client;
	u64 slots = selected(call) & ~client->claims.owned;
	u64 taken = slots & iorail_taken_slots(engine, client);
	int err;

	err = check_selection(call, IORAIL_CLAIM_STANDBY);
	if (err)
		return err;

	if (!taken) {
		iorail_grant(engine, client, slots);
	} else {
		/* Master of some slots and standby of others would make two masters. */
		if (!(selection->flags & IORAIL_CLAIM_STANDBY) || taken != selected(call) ||
		    (slots & iorail_awaited_slots(engine, client)))
			return -EBUSY;
		iorail_await(engine, client, slots);
	}
	iorail_renew_lease(engine, client);
	return 0;
}

static int release(const struct call *call)
{
	const struct iorail_claims *claims = &call->client->claims;
	int err = check_surrender(call, claims->owned | claims->standby);

	if (!err)
		iorail_give_up(call->engine, call->client, selected(call));
	return err;
}

static int commit(const struct call *call)
{
	struct iorail_commit *commit = &call->argument->commit;
	struct iorail_client *client = call->client;
	unsigned int slot;
	u64 copies;
	int err;

	if (!is_slot_set(commit->slots) || commit->reserved)
		return -EINVAL;
	err = check_drivable(call, commit->slots);
	if (err)
		return err;
	if (commit->slots & ~client->claims.owned)
		return -EPERM;
	if (commit->slots & ~client->claims.armed)
		return -ECANCELED;

	/* A pair's stage is read once, since its owner may be writing to it. */
	copies = iorail_partners(commit->slots & call->engine->paired) &
		 ~(commit->slots & IORAIL_LOWER_MEMBERS);
	iorail_for_each_slot(slot, commit->slots & ~copies)
		iorail_want_outputs(call->engine, slot, client->stage->outputs[slot]);
	iorail_for_each_slot(slot, copies)
		iorail_want_outputs(call->engine, slot,
				    call->engine->slots[IORAIL_PARTNER(slot)].wanted);
	iorail_renew_lease(call->engine, client);
	commit->cycle = call->engine->cycle + 1;
	return 0;
}

static int go_safe(const struct call *call)
{
	int err = check_surrender(call, call->client->claims.owned);

	if (!err)
		iorail_disarm(call->engine, call->client, selected(call), IORAIL_CAUSE_REQUEST);
	return err;
}

static int arm(const struct call *call)
{
	u64 slots = selected(call);
	int err = check_selection(call, 0);

	if (err)
		return err;
	if (slots & ~call->client->claims.owned)
		return -EPERM;
	iorail_allow_commits(call->engine, call->client, slots);
	iorail_renew_lease(call->engine, call->client);
	return 0;
}

static int set_safe(const struct call *call)
{
	const struct iorail_safe_state *safe = &call->argument->safe_state;
	const struct iorail_image *image = call->engine->image;
	unsigned int slot;

	if (!iorail_slot_is_valid(safe->slot))
		return -EINVAL;
	if (safe->topology != image->status.topology)
		return -ESTALE;
	if (!iorail_has_slot(image->status.slots, safe->slot))
		return -ENXIO;
	/* Ownership first: only an owned slot is sure to have a valid shape. */
	if (!iorail_has_slot(call->client->claims.owned, safe->slot))
		return -EPERM;
	if (!iorail_safe_state_fits(&image->modules[safe->slot].output, safe))
		return -EINVAL;

	iorail_for_each_slot(slot, iorail_whole_pairs(call->engine, IORAIL_SLOT_BIT(safe->slot)))
		iorail_store_safe_state(call->engine, slot, safe->hold, safe->preset);
	return 0;
}

static int set_lease(const struct call *call)
{
	if (call->argument->number > IORAIL_LEASE_MAX_MS)
		return -ERANGE;
	call->client->claims.lease_ms = call->argument->number;
	iorail_renew_lease(call->engine, call->client);
	return 0;
}

static int renew(const struct call *call)
{
	iorail_renew_lease(call->engine, call->client);
	call->argument->claims = call->client->claims;
	return 0;
}

static int permit_rescan(const struct call *call)
{
	(void)call;
	return 0;
}

static int set_cycle(const struct call *call)
{
	return iorail_engine_set_cycle(call->engine, call->argument->number, call->engine->now);
}

static int set_hot_swap(const struct call *call)
{
	return iorail_engine_set_hot_swap(call->engine, call->argument->number, call->engine->now);
}

static int set_lamps(const struct call *call)
{
	return iorail_choose_lamps(call->engine, call->client, &call->argument->lamps);
}

/* For the calls on pairs, which need a rack but not a rail that runs. */
static int check_members(const struct call *call, u64 members)
{
	const struct iorail_selection *selection = &call->argument->selection;
	const struct iorail_status *status = &call->engine->image->status;

	if (!is_slot_set(selection->slots) || selection->flags)
		return -EINVAL;
	if (selection->topology != status->topology)
		return -ESTALE;
	if (!iorail_has_rack(call->engine))
		return -ENETDOWN;
	return members & ~status->slots ? -ENXIO : 0;
}

static bool splits_a_pair(u64 slots)
{
	return slots != iorail_partners(slots);
}

static int check_new_pairs(const struct call *call, u64 slots)
{
	const struct iorail_engine *engine = call->engine;
	const struct iorail_module *modules = engine->image->modules;
	unsigned int slot, i;

	if (!(engine->rack.flags & IORAIL_RACK_PAIRS))
		return -EOPNOTSUPP;
	iorail_for_each_slot(slot, slots & IORAIL_LOWER_MEMBERS)
		if (!iorail_module_same_type(&modules[slot], &modules[slot + 1]))
			return -EMEDIUMTYPE;
	if (slots & iorail_taken_slots(engine, call->client))
		return -EBUSY;
	for (i = 0; i < engine->client_count; i++)
		if (splits_a_pair(slots & engine->clients[i]->claims.standby))
			return -EBUSY;
	return splits_a_pair(slots & call->client->claims.owned) ? -EPERM : 0;
}

static void judge_new_roles(struct iorail_engine *engine)
{
	iorail_judge_pairs(engine, NULL);
	iorail_judge_rail(engine);
}

static int pair(const struct call *call)
{
	u64 named = call->argument->selection.slots;
	u64 slots = (named | iorail_partners(named)) & ~call->engine->paired;
	unsigned int slot;
	int err;

	if (iorail_has_slot(named, IORAIL_MAX_SLOT))
		return -EINVAL;
	err = check_members(call, slots);
	if (!err)
		err = check_new_pairs(call, slots);
	if (err)
		return err;

	iorail_for_each_slot(slot, slots & IORAIL_LOWER_MEMBERS)
		iorail_join_pair(call->engine, slot);
	judge_new_roles(call->engine);
	return 0;
}

static int unpair(const struct call *call)
{
	u64 slots = selected(call) & call->engine->paired;
	int err = check_members(call, selected(call));
	unsigned int slot;

	if (err)
		return err;
	if (slots & iorail_taken_slots(call->engine, call->client))
		return -EBUSY;

	iorail_for_each_slot(slot, slots & IORAIL_LOWER_MEMBERS)
		iorail_part_pair(call->engine, slot);
	judge_new_roles(call->engine);
	return 0;
}

static int switch_over(const struct call *call)
{
	u64 slots = call->argument->selection.slots;
	struct iorail_engine *engine = call->engine;
	unsigned int slot;
	int err;

	err = slots & iorail_partners(slots) ? -EINVAL : check_members(call, slots);
	if (err)
		return err;
	if (slots & ~engine->paired)
		return -ENOTCONN;
	iorail_for_each_slot(slot, slots & engine->standby)
		if (!iorail_can_take_over(engine, slot))
			return -EHOSTDOWN;

	iorail_for_each_slot(slot, slots)
		iorail_make_active(engine, slot);
	return 0;
}

static const struct command {
	unsigned int number;
	bool changes;
	int (*run)(const struct call *call);
} commands[] = {
	{ IORAIL_IOC_COMMIT, true, commit },
	{ IORAIL_IOC_RENEW, true, renew },
	{ IORAIL_IOC_GET_INFO, false, get_info },
	{ IORAIL_IOC_WATCH, false, watch },
	{ IORAIL_IOC_NOTIFY, false, notify },
	{ IORAIL_IOC_CLAIM, true, claim },
	{ IORAIL_IOC_RELEASE, true, release },
	{ IORAIL_IOC_GO_SAFE, true, go_safe },
	{ IORAIL_IOC_ARM, true, arm },
	{ IORAIL_IOC_SET_SAFE, true, set_safe },
	{ IORAIL_IOC_SET_LEASE, true, set_lease },
	{ IORAIL_IOC_RESCAN, true, permit_rescan },
	{ IORAIL_IOC_SET_CYCLE, true, set_cycle },
	{ IORAIL_IOC_SET_HOT_SWAP, true, set_hot_swap },
	{ IORAIL_IOC_SET_LAMPS, true, set_lamps },
	{ IORAIL_IOC_PAIR, true, pair },
	{ IORAIL_IOC_UNPAIR, true, unpair },
	{ IORAIL_IOC_SWITCH_OVER, true, switch_over },
	{ }
};

static const struct command *find_command(unsigned int number)
{
	const struct command *entry;

	for (entry = commands; entry->run; entry++)
		if (entry->number == number)
			return entry;
	return NULL;
}

bool iorail_engine_knows(unsigned int command)
{
	return find_command(command);
}

int iorail_engine_command(struct iorail_engine *engine, struct iorail_client *client,
			  unsigned int command, union iorail_argument *argument, u64 now)
{
	const struct call call = { engine, client, argument };
	const struct command *entry = find_command(command);
	int err;

	if (!entry)
		return -ENOTTY;
	if (engine->image->status.state == IORAIL_GONE)
		return -ENODEV;
	if (entry->changes && !client->writable)
		return -EBADF;

	/* A late call must not slip in between the lease's end and the next cycle. */
	engine->now = now;
	iorail_check_lease(engine, client);

	err = entry->run(&call);
	iorail_publish(engine);
	return err;
}
