// SPDX-License-Identifier: GPL-2.0
/* What the ABI's headers promise of any image, event and set of claims. */
#include <string.h>

#include "common/slots.h"
#include "run.h"

/* Whether a slot's bytes have no bit past the last channel. */
bool fits_shape(const struct iorail_data *shape, const uint8_t *bytes)
{
	unsigned int bits = (unsigned int)shape->channels * shape->channel_bits;

	for (unsigned int i = bits / 8; i < IORAIL_SLOT_BYTES; i++)
		if (bytes[i] >> (i == bits / 8 ? bits % 8 : 0))
			return false;
	return true;
}

static void check_module(const struct iorail_module *module)
{
	REQUIRE(module->name[IORAIL_NAME_BYTES - 1] == '\0');
	for (const char *letter = module->name; *letter; letter++)
		REQUIRE(*letter >= ' ' && *letter <= '~');
	REQUIRE(!(module->flags & ~IORAIL_MODULE_BOOTLOADER) && !module->reserved[0]);
}

static void check_pair(const struct iorail_slot *member, const struct iorail_slot *partner)
{
	const uint32_t shared = IORAIL_SLOT_PAIRED | IORAIL_SLOT_CLAIMED | IORAIL_SLOT_LIVE;

	REQUIRE(!((member->flags ^ partner->flags) & shared));
	REQUIRE((member->flags ^ partner->flags) & IORAIL_SLOT_ACTIVE);
	REQUIRE(memcmp(member->inputs, partner->inputs, IORAIL_SLOT_BYTES) == 0);
}

static void check_slot(const struct iorail_image *image, unsigned int number)
{
	const struct iorail_module *module = &image->modules[number];
	const struct iorail_slot *slot = &image->slots[number];

	REQUIRE(slot->state <= IORAIL_SLOT_BOOTLOADER);
	run->tally.slot_states[slot->state]++;
	if (slot->state == IORAIL_SLOT_EMPTY)
		REQUIRE(all_equal(module, sizeof(*module), 0));
	check_module(module);

	REQUIRE(fits_shape(&module->input, slot->inputs));
	REQUIRE(fits_shape(&module->output, slot->outputs));
	REQUIRE((slot->flags & IORAIL_SLOT_LIVE) || all_equal(slot->inputs, IORAIL_SLOT_BYTES, 0));
	REQUIRE(!(slot->flags & IORAIL_SLOT_CLAIMED) == !slot->owner);
	REQUIRE(!slot->owner || (image->status.slots & BIT(number)));

	if (slot->flags & IORAIL_SLOT_PAIRED) {
		REQUIRE(number != IORAIL_MAX_SLOT);
		check_pair(slot, &image->slots[IORAIL_PARTNER(number)]);
	} else if (slot->state != IORAIL_SLOT_OK) {
		REQUIRE(!(slot->flags & IORAIL_SLOT_LIVE));
		if (slot->state >= IORAIL_SLOT_WRONG)
			REQUIRE(all_equal(slot->outputs, IORAIL_SLOT_BYTES, 0));
	}
}

void check_image(const struct iorail_image *image)
{
	const struct iorail_status *status = &image->status;

	REQUIRE(image->version == IORAIL_ABI_VERSION);
	REQUIRE(status->state <= IORAIL_GONE && status->fault_slot <= IORAIL_MAX_SLOT);
	REQUIRE(status->cycle_us >= IORAIL_CYCLE_MIN_US && status->cycle_us <= IORAIL_CYCLE_MAX_US);
	run->tally.states[status->state]++;
	for_each_slot(slot, IORAIL_ALL_SLOTS)
		check_slot(image, slot);
}

void check_event(const struct iorail_event *event)
{
	REQUIRE(__builtin_popcount(event->kind) == 1);
	REQUIRE(event->kind & (IORAIL_EVENT_ALL | IORAIL_EVENT_OVERFLOW));
	REQUIRE(event->slot <= IORAIL_MAX_SLOT);
	REQUIRE(event->offset % 8 == 0 && event->offset < IORAIL_SLOT_BYTES);
	REQUIRE(event->time_ns <= monotonic_ns());
	run->tally.events++;

	if (event->kind == IORAIL_EVENT_FAULT && event->slot) {
		REQUIRE(event->value <= IORAIL_SLOT_BOOTLOADER);
		run->tally.slot_states[event->value]++;
	} else if (event->kind == IORAIL_EVENT_FAULT) {
		REQUIRE(event->value <= IORAIL_GONE);
		run->tally.states[event->value]++;
	} else if (event->kind == IORAIL_EVENT_CLAIM) {
		REQUIRE(event->value <= IORAIL_CAUSE_UPDATE && event->changed);
		run->tally.causes[event->value]++;
	}
}

void check_claims(const struct iorail_claims *claims)
{
	REQUIRE(!(claims->armed & ~claims->owned) && !(claims->owned & claims->standby));
	REQUIRE(claims->lease_ms <= IORAIL_LEASE_MAX_MS && claims->cause <= IORAIL_CAUSE_UPDATE);
	run->tally.causes[claims->cause]++;
}
