// SPDX-License-Identifier: LGPL-2.1-or-later
/* Reading the image by the consistency rule of struct iorail_image. */
#include <errno.h>
#include <string.h>
#include <time.h>

#include "transport.h"
#include "wire.h"

/*
 * The writer needs microseconds, and with a full rack and many watchers tens of them. After
 * spinning for about as long as a nap, we have probably preempted it.
 */
#define SPINS 100000
#define NAP_NS 100000L
#define NAPS (IORAIL_WIRE_TIMEOUT_MS * (1000000L / NAP_NS))

struct reading {
	struct iorail *rail;
	uint32_t sequence;
	long attempts;
	int error;
};

static bool copy_is_whole(struct reading *reading)
{
	struct iorail *rail = reading->rail;
	const struct iorail_status *status = &rail->image->status;
	uint64_t time_ns = status->time_ns;
	uint32_t cycle_us = status->cycle_us;
	uint32_t state = status->state;

	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	if (__atomic_load_n(&rail->image->sequence, __ATOMIC_RELAXED) != reading->sequence)
		return false;

	if (rail->transport->has_died && rail->transport->has_died(rail, time_ns, cycle_us))
		rail->gone = true;
	reading->error = state == IORAIL_GONE || rail->gone ? -ENODEV : 0;
	return true;
}

/* Use as: while (must_read(&reading)) copy. Afterwards reading.error is the result. */
static bool must_read(struct reading *reading)
{
	const struct iorail_image *image = reading->rail->image;

	if (reading->attempts && copy_is_whole(reading))
		return false;

	do {
		/* Only a simulator that died while it wrote leaves the count odd for good. */
		if (++reading->attempts > SPINS && reading->rail->transport->has_died &&
		    (reading->attempts > SPINS + NAPS ||
		     reading->rail->transport->has_died(reading->rail, 0, 0)))
			reading->rail->gone = true;
		if (reading->rail->gone) {
			reading->error = -ENODEV;
			return false;
		}
		if (reading->attempts > SPINS)
			nanosleep(&(struct timespec){ .tv_nsec = NAP_NS }, NULL);
		reading->sequence = __atomic_load_n(&image->sequence, __ATOMIC_ACQUIRE);
	} while (reading->sequence & 1);
	return true;
}

int iorail_copy_image(struct iorail *rail, void *to, const void *from, size_t size)
{
	struct reading reading = { .rail = rail };

	while (must_read(&reading))
		memcpy(to, from, size);
	return reading.error;
}

int iorail_read_status(struct iorail *rail, struct iorail_status *status)
{
	return iorail_copy_image(rail, status, &rail->image->status, sizeof(*status));
}

int iorail_read_slot(struct iorail *rail, unsigned int slot, struct iorail_slot *data)
{
	if (!iorail_is_slot(slot))
		return -EINVAL;
	return iorail_copy_image(rail, data, &rail->image->slots[slot], sizeof(*data));
}

int iorail_read_snapshot(struct iorail *rail, uint64_t slots, struct iorail_snapshot *snapshot)
{
	struct reading reading = { .rail = rail };

	if (slots & ~IORAIL_ALL_SLOTS)
		return -EINVAL;

	while (must_read(&reading)) {
		snapshot->status = rail->image->status;
		for (uint64_t left = slots; left; left &= left - 1) {
			int slot = __builtin_ctzll(left);

			snapshot->slots[slot] = rail->image->slots[slot];
		}
	}
	return reading.error;
}

int iorail_read_modules(struct iorail *rail, struct iorail_modules *modules)
{
	struct reading reading = { .rail = rail };

	while (must_read(&reading)) {
		modules->status = rail->image->status;
		memcpy(modules->modules, rail->image->modules, sizeof(modules->modules));
	}
	if (!reading.error)
		rail->topology = modules->status.topology;
	return reading.error;
}

uint64_t iorail_generation(struct iorail *rail)
{
	uint64_t generation = 0;

	/* No snapshot has the number that stands for a rail that is gone. */
	if (iorail_copy_image(rail, &generation, &rail->image->status.generation,
			      sizeof(generation)))
		return UINT64_MAX;
	return generation;
}
