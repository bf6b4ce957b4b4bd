// SPDX-License-Identifier: GPL-2.0
/* What the front panel shows: a program's choice while it lives, and else the rail's own. */
#include "internal.h"

int iorail_choose_lamps(struct iorail_engine *engine, struct iorail_client *client,
			const struct iorail_lamps *lamps)
{
	unsigned int lamp;

	for (lamp = 0; lamp < IORAIL_LAMP_ARRAY; lamp++)
		if (lamps->patterns[lamp] >
		    (lamp <= IORAIL_LAMP_FIELD_POWER ? IORAIL_PATTERN_FLICKERING_GREEN : 0))
			return -EINVAL;

	/* A file that claims nothing may never have started its lease. */
	if (!client->lease_end)
		iorail_renew_lease(engine, client);
	engine->lamp_client = client;
	engine->chosen_lamps = *lamps;
	return 0;
}

static enum iorail_pattern backplane_pattern(const struct iorail_engine *engine)
{
	const struct iorail_image *image = engine->image;
	unsigned int slot;

	if (image->status.state == IORAIL_SCANNING)
		return IORAIL_PATTERN_FLASHING_GREEN;
	if (image->status.state != IORAIL_RUNNING)
		return IORAIL_PATTERN_RED;

	if ((image->status.flags & IORAIL_STATUS_HOT_SWAP) || engine->paired || engine->updating)
		iorail_for_each_slot(slot, engine->occupied)
			if (image->slots[slot].state != IORAIL_SLOT_OK ||
			    !(image->slots[slot].flags & IORAIL_SLOT_LIVE))
				return IORAIL_PATTERN_FLASHING_RED;
	return IORAIL_PATTERN_GREEN;
}

void iorail_show_lamps(struct iorail_engine *engine)
{
	struct iorail_status *status = &iorail_edit_image(engine)->status;
	u8 *shown = status->lamps.patterns;
	unsigned int lamp;

	shown[IORAIL_LAMP_MOD] = IORAIL_PATTERN_FLASHING_GREEN;
	shown[IORAIL_LAMP_IOS] = backplane_pattern(engine);
	shown[IORAIL_LAMP_LINK] = IORAIL_PATTERN_OFF;
	shown[IORAIL_LAMP_ACTIVE] = IORAIL_PATTERN_OFF;
	shown[IORAIL_LAMP_FIELD_POWER] = status->flags & IORAIL_STATUS_FIELD_POWER ?
						 IORAIL_PATTERN_GREEN : IORAIL_PATTERN_OFF;
	if (!engine->lamp_client)
		return;

	if (!iorail_lease_is_alive(engine, engine->lamp_client)) {
		shown[IORAIL_LAMP_MOD] = IORAIL_PATTERN_RED;
		return;
	}
	for (lamp = 0; lamp < IORAIL_LAMP_ARRAY; lamp++)
		if (engine->chosen_lamps.patterns[lamp] != IORAIL_PATTERN_AUTO)
			shown[lamp] = engine->chosen_lamps.patterns[lamp];
}
