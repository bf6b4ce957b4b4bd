// SPDX-License-Identifier: LGPL-2.1-or-later
/* Claims, commits, the lease, the safe state and pairs. */
#include <errno.h>

#include "transport.h"

static int call_on_slots(struct iorail *rail, unsigned int command, uint64_t slots,
			 uint32_t topology, uint32_t flags)
{
	struct iorail_selection selection = { .slots = slots,
					      .topology = topology,
					      .flags = flags };

	return iorail_call(rail, command, &selection);
}

int iorail_claim(struct iorail *rail, uint64_t slots)
{
	return call_on_slots(rail, IORAIL_IOC_CLAIM, slots, rail->topology, 0);
}

int iorail_claim_standby(struct iorail *rail, uint64_t slots)
{
	return call_on_slots(rail, IORAIL_IOC_CLAIM, slots, rail->topology, IORAIL_CLAIM_STANDBY);
}

int iorail_release(struct iorail *rail, uint64_t slots)
{
	return call_on_slots(rail, IORAIL_IOC_RELEASE, slots, 0, 0);
}

int iorail_go_safe(struct iorail *rail, uint64_t slots)
{
	return call_on_slots(rail, IORAIL_IOC_GO_SAFE, slots, 0, 0);
}

int iorail_arm(struct iorail *rail, uint64_t slots)
{
	return call_on_slots(rail, IORAIL_IOC_ARM, slots, rail->topology, 0);
}

int iorail_pair(struct iorail *rail, uint64_t slots)
{
	return call_on_slots(rail, IORAIL_IOC_PAIR, slots, rail->topology, 0);
}

int iorail_unpair(struct iorail *rail, uint64_t slots)
{
	return call_on_slots(rail, IORAIL_IOC_UNPAIR, slots, rail->topology, 0);
}

int iorail_switch_over(struct iorail *rail, unsigned int slot)
{
	if (!iorail_is_slot(slot))
		return -EINVAL;
	return call_on_slots(rail, IORAIL_IOC_SWITCH_OVER, IORAIL_SLOT_BIT(slot), rail->topology,
			     0);
}

uint8_t *iorail_stage(struct iorail *rail, unsigned int slot)
{
	return rail->stage && iorail_is_slot(slot) ? rail->stage->outputs[slot] : NULL;
}

int iorail_commit(struct iorail *rail, uint64_t slots, uint64_t *cycle)
{
	struct iorail_commit commit = { .slots = slots };
	int err = iorail_call(rail, IORAIL_IOC_COMMIT, &commit);

	if (!err && cycle)
		*cycle = commit.cycle;
	return err;
}

int iorail_set_lease(struct iorail *rail, unsigned int milliseconds)
{
	uint32_t value = milliseconds;

	return iorail_call(rail, IORAIL_IOC_SET_LEASE, &value);
}

int iorail_renew(struct iorail *rail, struct iorail_claims *claims)
{
	struct iorail_claims unwanted;

	return iorail_call(rail, IORAIL_IOC_RENEW, claims ? claims : &unwanted);
}

static int add_channel(struct iorail_safe_state *safe, const struct iorail_data *shape,
		       unsigned int channel, const struct iorail_safe_channel *wanted)
{
	switch (wanted->action) {
	case IORAIL_SAFE_OFF:
		return 0;
	case IORAIL_SAFE_HOLD:
		iorail_channel_set(shape, safe->hold, channel, UINT32_MAX);
		return 0;
	case IORAIL_SAFE_PRESET:
		iorail_channel_set(shape, safe->preset, channel, wanted->preset);
		return iorail_channel_get(shape, safe->preset, channel) == wanted->preset ? 0 :
											    -ERANGE;
	default:
		return -EINVAL;
	}
}

int iorail_set_safe_state(struct iorail *rail, unsigned int slot,
			  const struct iorail_safe_channel *channels, size_t count)
{
	struct iorail_safe_state safe = { .slot = slot, .topology = rail->topology };
	struct iorail_module module;
	struct iorail_status status;
	int err;

	if (!iorail_is_slot(slot))
		return -EINVAL;
	err = iorail_copy_image(rail, &module, &rail->image->modules[slot], sizeof(module));
	if (!err)
		err = iorail_read_status(rail, &status);
	if (err)
		return err;

	/* With no sound module that the caller has seen, the rail names what is wrong. */
	if (status.topology != safe.topology || !(status.slots & IORAIL_SLOT_BIT(slot)) ||
	    (size_t)module.output.channels * module.output.channel_bits > sizeof(safe.hold) * 8 ||
	    module.output.channel_bits > 32)
		count = 0;
	if (count > module.output.channels)
		return -ERANGE;

	for (unsigned int channel = 0; channel < count && !err; channel++)
		err = add_channel(&safe, &module.output, channel, &channels[channel]);
	return err ? err : iorail_call(rail, IORAIL_IOC_SET_SAFE, &safe);
}
