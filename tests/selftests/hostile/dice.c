// SPDX-License-Identifier: GPL-2.0
#include "dice.h"

#include <linux/iorail.h>
#include <stdlib.h>
#include <string.h>

#include "common/slots.h"

static _Thread_local unsigned short state[3];

void seed_thread(uint64_t seed, unsigned int stream)
{
	/* An odd multiplier, so that neighbouring seeds and streams start far apart. */
	uint64_t mixed = ((seed << 20) + stream + 1) * UINT64_C(0x9e3779b97f4a7c15);

	for (size_t i = 0; i < LENGTH(state); i++)
		state[i] = (unsigned short)(mixed >> (16 * (i + 1)));
}

uint64_t any_bits(void)
{
	uint64_t high = (uint32_t)jrand48(state);

	return high << 32 | (uint32_t)jrand48(state);
}

uint32_t below(uint32_t limit)
{
	return (uint32_t)((uint64_t)(uint32_t)jrand48(state) * limit >> 32);
}

bool one_in(uint32_t odds)
{
	return below(odds) == 0;
}

void fill(void *bytes, size_t size)
{
	for (size_t done = 0; done < size; done += sizeof(uint64_t)) {
		uint64_t bits = any_bits();

		memcpy((uint8_t *)bytes + done, &bits,
		       size - done < sizeof(bits) ? size - done : sizeof(bits));
	}
}

unsigned int any_slot(uint64_t slots)
{
	uint32_t skipped = below((uint32_t)__builtin_popcountll(slots & IORAIL_ALL_SLOTS));

	for_each_slot(slot, slots)
		if (!skipped--)
			return slot;
	return 1;
}

void spoil(void *bytes, size_t size)
{
	static const uint32_t limits[] = {
		0,
		IORAIL_MAX_SLOT,
		IORAIL_SLOT_BYTES,
		IORAIL_SERVICE_BYTES,
		IORAIL_CYCLE_MIN_US,
		IORAIL_CYCLE_MAX_US,
		IORAIL_LEASE_MAX_MS,
		UINT16_MAX,
		INT32_MAX,
	};
	/* In the long structures, the fields that steer come first. */
	uint32_t reach = size > 48 && !one_in(4) ? 48 : (uint32_t)size;
	uint32_t word = PICK(limits) + below(3) - 1;

	if (size < sizeof(word))
		return;
	if (one_in(5))
		fill(bytes, size);
	else if (one_in(2))
		((uint8_t *)bytes)[below(reach)] ^= 1U << below(8);
	else
		memcpy((uint8_t *)bytes + below(reach / 4) * sizeof(word), &word, sizeof(word));
}

void *bad_address(uint8_t *edge, size_t size)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	void *const addresses[] = { NULL, edge, edge - below((uint32_t)size), (void *)-4096L };

	return PICK(addresses);
}

unsigned long unknown_command(unsigned long command)
{
	if (one_in(3))
		return command ^ (1UL << _IOC_NRSHIFT) * 0x08;
	return command ^ 1UL << (_IOC_SIZESHIFT + below(_IOC_SIZEBITS + _IOC_DIRBITS));
}

void take_a_step(const struct step *steps, size_t count)
{
	unsigned int total = 0, roll;

	for (size_t i = 0; i < count; i++)
		total += steps[i].weight;
	for (roll = below(total); roll >= steps->weight; steps++)
		roll -= steps->weight;
	steps->take();
}
