/* SPDX-License-Identifier: GPL-2.0 */
/* What the engine's files share with each other, and not with the host. */
#ifndef IORAIL_ENGINE_INTERNAL_H
#define IORAIL_ENGINE_INTERNAL_H

#include "engine.h"

#define IORAIL_NS_PER_US	1000ULL
#define IORAIL_NS_PER_MS	1000000ULL

static inline bool iorail_has_slot(u64 slots, unsigned int slot)
{
	return slots & IORAIL_SLOT_BIT(slot);
}

/* @slots, and the partners of those that are paired. */
static inline u64 iorail_whole_pairs(const struct iorail_engine *engine, u64 slots)
{
	return slots | iorail_partners(slots & engine->paired);
}

static inline bool iorail_is_zero(const void *data, size_t size)
{
	const u8 *bytes = data;

	while (size--)
		if (bytes[size])
			return false;
	return true;
}

/* Whether a shape's last byte has bits that belong to no channel. */
static inline bool iorail_has_spare_bits(const struct iorail_data *shape)
{
	return (unsigned int)shape->channels * shape->channel_bits % 8;
}

/* module.c */
enum iorail_state iorail_module_judge(const struct iorail_module *module,
				      const struct iorail_rack *rack);
bool iorail_module_same_type(const struct iorail_module *a, const struct iorail_module *b);
void iorail_module_copy(struct iorail_module *to, const struct iorail_module *from);
void iorail_data_copy(const struct iorail_data *shape, u8 *to, const u8 *from);
bool iorail_safe_state_fits(const struct iorail_data *shape, const struct iorail_safe_state *safe);

/*
 * image.c. The image is written only through the pointers that the first three
 * return, and a call that may have used them ends with iorail_publish().
 */
struct iorail_image *iorail_edit_image(struct iorail_engine *engine);
struct iorail_status *iorail_edit_status(struct iorail_engine *engine);
struct iorail_slot *iorail_edit_slot(struct iorail_engine *engine, unsigned int slot);
void iorail_publish(struct iorail_engine *engine);
void iorail_show_role(struct iorail_engine *engine, unsigned int slot, u32 mask, u32 flags);
void iorail_show_inputs(struct iorail_engine *engine, unsigned int slot, const u8 *inputs);
void iorail_withdraw_inputs(struct iorail_engine *engine, unsigned int slot);
void iorail_show_outputs(struct iorail_engine *engine, unsigned int slot, const u8 *outputs);
void iorail_show_diagnostics(struct iorail_engine *engine, unsigned int slot, u32 diagnostics);
void iorail_show_panel(struct iorail_engine *engine, u32 flags, u32 switches);

/* events.c */
void iorail_emit(struct iorail_engine *engine, u32 kind, unsigned int slot, u64 value, u64 changed);
void iorail_emit_data(struct iorail_engine *engine, u32 kind, unsigned int slot,
		      const u8 *before, const u8 *after, unsigned int size);
void iorail_emit_claim(struct iorail_engine *engine, struct iorail_client *client,
		       enum iorail_claim_cause cause, u64 slots);
void iorail_gather_filters(struct iorail_engine *engine);
void iorail_wake_clients(struct iorail_engine *engine);

/* outputs.c */
void iorail_want_outputs(struct iorail_engine *engine, unsigned int slot, const u8 *outputs);
void iorail_store_safe_state(struct iorail_engine *engine, unsigned int slot, const u8 *hold,
			     const u8 *preset);
bool iorail_safe_state_is_off(const struct iorail_engine_slot *slot);
void iorail_apply_safe_state(struct iorail_engine *engine, u64 slots);
void iorail_turn_off(struct iorail_engine *engine, unsigned int slot);

/* claims.c */
u64 iorail_taken_slots(const struct iorail_engine *engine, const struct iorail_client *except);
u64 iorail_awaited_slots(const struct iorail_engine *engine, const struct iorail_client *except);
void iorail_grant(struct iorail_engine *engine, struct iorail_client *client, u64 slots);
void iorail_await(struct iorail_engine *engine, struct iorail_client *client, u64 slots);
void iorail_give_up(struct iorail_engine *engine, struct iorail_client *client, u64 slots);
void iorail_revoke(struct iorail_engine *engine, u64 slots);
void iorail_allow_commits(struct iorail_engine *engine, struct iorail_client *client, u64 slots);
void iorail_disarm(struct iorail_engine *engine, struct iorail_client *client, u64 slots,
		   enum iorail_claim_cause cause);
void iorail_disarm_owners(struct iorail_engine *engine, u64 slots, enum iorail_claim_cause cause);
bool iorail_lease_is_alive(const struct iorail_engine *engine, const struct iorail_client *client);
void iorail_renew_lease(struct iorail_engine *engine, struct iorail_client *client);
void iorail_check_lease(struct iorail_engine *engine, struct iorail_client *client);

/* health.c */
void iorail_set_state(struct iorail_engine *engine, enum iorail_state state, unsigned int slot);
void iorail_set_slot_state(struct iorail_engine *engine, unsigned int slot,
			   enum iorail_slot_state state);
void iorail_stop_driving(struct iorail_engine *engine, unsigned int slot);
void iorail_judge_frame(struct iorail_engine *engine, const struct iorail_frame *frame);
void iorail_judge_rail(struct iorail_engine *engine);
bool iorail_has_rack(const struct iorail_engine *engine);

/* pairs.c */
bool iorail_can_take_over(const struct iorail_engine *engine, unsigned int slot);
void iorail_make_active(struct iorail_engine *engine, unsigned int slot);
void iorail_join_pair(struct iorail_engine *engine, unsigned int lower);
void iorail_part_pair(struct iorail_engine *engine, unsigned int lower);
void iorail_share_parameters(struct iorail_engine *engine, unsigned int slot);
void iorail_judge_pairs(struct iorail_engine *engine, const struct iorail_frame *frame);

/* scan.c */
void iorail_follow_scan(struct iorail_engine *engine, const struct iorail_frame *frame);

/* chores.c */
void iorail_start_module(struct iorail_engine *engine, unsigned int slot,
			 enum iorail_setup_step step);

/* bootloader.c */
void iorail_park_module(struct iorail_engine *engine, unsigned int slot);
void iorail_drop_outputs(struct iorail_engine *engine, unsigned int slot);
int iorail_begin_update_step(struct iorail_engine *engine, const struct iorail_client *client,
			     const struct iorail_service *request);
void iorail_end_update_step(struct iorail_engine *engine, const struct iorail_service *request);
void iorail_forget_updater(struct iorail_engine *engine, const struct iorail_client *client);

/* lamps.c */
int iorail_choose_lamps(struct iorail_engine *engine, struct iorail_client *client,
			const struct iorail_lamps *lamps);
void iorail_show_lamps(struct iorail_engine *engine);

/* clock.c */
void iorail_clock_restart(struct iorail_engine *engine, u32 cycle_us);
void iorail_clock_resume(struct iorail_engine *engine);
void iorail_clock_begin(struct iorail_engine *engine);
void iorail_clock_end(struct iorail_engine *engine);

#endif
