// SPDX-License-Identifier: GPL-2.0
/* Who may drive which slot: owners, standbys, arming and leases. */
#include "internal.h"

u64 iorail_taken_slots(const struct iorail_engine *engine, const struct iorail_client *except)
{
	unsigned int i;
	u64 slots = 0;

	for (i = 0; i < engine->client_count; i++)
		if (engine->clients[i] != except)
			slots |= engine->clients[i]->claims.owned;
	return slots;
}

u64 iorail_awaited_slots(const struct iorail_engine *engine, const struct iorail_client *except)
{
	unsigned int i;
	u64 slots = 0;

	for (i = 0; i < engine->client_count; i++)
		if (engine->clients[i] != except)
			slots |= engine->clients[i]->claims.standby;
	return slots;
}

static void change_flags(struct iorail_engine *engine, u64 slots, u32 clear, u32 set)
{
	unsigned int slot;

	iorail_for_each_slot(slot, slots) {
		struct iorail_slot *shown = iorail_edit_slot(engine, slot);

		shown->flags = (shown->flags & ~clear) | set;
	}
}

static void show_owner(struct iorail_engine *engine, u64 slots, u32 pid)
{
	unsigned int slot;

	iorail_for_each_slot(slot, slots)
		iorail_edit_slot(engine, slot)->owner = pid;
}

static void own(struct iorail_engine *engine, struct iorail_client *client, u64 slots)
{
	client->claims.owned |= slots;
	change_flags(engine, slots, 0, IORAIL_SLOT_CLAIMED);
	show_owner(engine, slots, client->pid);
}

static void disown(struct iorail_engine *engine, struct iorail_client *client, u64 slots)
{
	slots &= client->claims.owned;
	client->claims.owned &= ~slots;
	client->claims.armed &= ~slots;
	change_flags(engine, slots, IORAIL_SLOT_CLAIMED, 0);
	show_owner(engine, slots, 0);
}

/* An owner must not rely on a standby that hangs. */
static void show_standby(struct iorail_engine *engine, struct iorail_client *client)
{
	u64 slots = iorail_lease_is_alive(engine, client) ? client->claims.standby : 0;
	unsigned int slot;

	iorail_for_each_slot(slot, slots ^ client->shown_standby)
		iorail_show_role(engine, slot, IORAIL_SLOT_STANDBY,
				 iorail_has_slot(slots, slot) ? IORAIL_SLOT_STANDBY : 0);
	client->shown_standby = slots;
}

void iorail_await(struct iorail_engine *engine, struct iorail_client *client, u64 slots)
{
	client->claims.standby |= slots;
	show_standby(engine, client);
}

static void stop_waiting(struct iorail_engine *engine, struct iorail_client *client, u64 slots)
{
	client->claims.standby &= ~slots;
	show_standby(engine, client);
}

void iorail_allow_commits(struct iorail_engine *engine, struct iorail_client *client, u64 slots)
{
	unsigned int slot;

	slots &= ~client->claims.armed;
	iorail_for_each_slot(slot, slots)
		memcpy(client->stage->outputs[slot], engine->slots[slot].wanted, IORAIL_SLOT_BYTES);
	change_flags(engine, slots, IORAIL_SLOT_SAFE, 0);
	client->claims.armed |= slots;
}

void iorail_disarm(struct iorail_engine *engine, struct iorail_client *client, u64 slots,
		   enum iorail_claim_cause cause)
{
	iorail_apply_safe_state(engine, slots);
	client->claims.armed &= ~slots;
	iorail_emit_claim(engine, client, cause, slots);
}

void iorail_disarm_owners(struct iorail_engine *engine, u64 slots, enum iorail_claim_cause cause)
{
	unsigned int i;

	for (i = 0; i < engine->client_count; i++)
		iorail_disarm(engine, engine->clients[i], slots & engine->clients[i]->claims.owned,
			      cause);
}

/* @slots are free. A new owner must not inherit a stranger's idea of safe. */
void iorail_grant(struct iorail_engine *engine, struct iorail_client *client, u64 slots)
{
	unsigned int slot;

	iorail_for_each_slot(slot, slots)
		iorail_store_safe_state(engine, slot, NULL, NULL);
	own(engine, client, slots);
	iorail_allow_commits(engine, client, slots);
	iorail_emit_claim(engine, client, IORAIL_CAUSE_NONE, slots);
}

bool iorail_lease_is_alive(const struct iorail_engine *engine, const struct iorail_client *client)
{
	return client->claims.lease_ms == IORAIL_LEASE_NONE || engine->now < client->lease_end;
}

static void inherit(struct iorail_engine *engine, struct iorail_client *heir,
		    struct iorail_client *owner, u64 slots)
{
	disown(engine, owner, slots);
	stop_waiting(engine, heir, slots);
	own(engine, heir, slots);
	iorail_emit_claim(engine, heir, IORAIL_CAUSE_INHERITED, slots);
}

/* Passes those of @slots that have a live standby to it, and returns them. */
static u64 hand_over(struct iorail_engine *engine, struct iorail_client *owner, u64 slots)
{
	unsigned int i;
	u64 passed = 0;

	for (i = 0; i < engine->client_count; i++) {
		struct iorail_client *heir = engine->clients[i];
		u64 share = slots & heir->claims.standby;

		if (share && iorail_lease_is_alive(engine, heir)) {
			inherit(engine, heir, owner, share);
			passed |= share;
		}
	}
	return passed;
}

void iorail_give_up(struct iorail_engine *engine, struct iorail_client *client, u64 slots)
{
	unsigned int i;

	stop_waiting(engine, client, slots);
	slots &= client->claims.owned;
	slots &= ~hand_over(engine, client, slots);
	iorail_apply_safe_state(engine, slots);

	/* A standby that hangs keeps its turn, but only after the safe state. */
	for (i = 0; i < engine->client_count; i++)
		inherit(engine, engine->clients[i], client,
			slots & engine->clients[i]->claims.standby);

	disown(engine, client, slots);
	iorail_emit_claim(engine, client, IORAIL_CAUSE_NONE, slots);
}

/* Ends every claim on slots whose modules a scan has dropped. */
void iorail_revoke(struct iorail_engine *engine, u64 slots)
{
	unsigned int i;

	for (i = 0; i < engine->client_count; i++) {
		struct iorail_client *client = engine->clients[i];
		u64 held = slots & (client->claims.owned | client->claims.standby);

		stop_waiting(engine, client, held);
		disown(engine, client, held);
		iorail_emit_claim(engine, client, IORAIL_CAUSE_SCAN, held);
	}
}

void iorail_renew_lease(struct iorail_engine *engine, struct iorail_client *client)
{
	client->lease_end = engine->now + client->claims.lease_ms * IORAIL_NS_PER_MS;
	client->lapsed = false;
	show_standby(engine, client);
}

/* Goes on offering a hung owner's slots, since a standby may arrive or wake later. */
void iorail_check_lease(struct iorail_engine *engine, struct iorail_client *client)
{
	show_standby(engine, client);
	if (!client->claims.owned || iorail_lease_is_alive(engine, client))
		return;

	iorail_emit_claim(engine, client, IORAIL_CAUSE_REPLACED,
			  hand_over(engine, client, client->claims.owned));
	if (!client->lapsed)
		iorail_disarm(engine, client, client->claims.owned, IORAIL_CAUSE_LEASE);
	client->lapsed = true;
}
