// SPDX-License-Identifier: GPL-2.0
/*
 * Prints a slot's input channels, and again whenever they change. An eventfd wakes the program,
 * which then reads the shared image: there is no queue to drain and nothing to poll.
 *
 *   follow_inputs /dev/iorail0 1
 */
#include <errno.h>
#include <iorail.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>

static int print_inputs(struct iorail *rail, unsigned int slot)
{
	static struct iorail_modules rack;
	static struct iorail_snapshot now;
	const struct iorail_data *shape = &rack.modules[slot].input;

	/* A scan may put another module in the slot, so the two copies must be of the same one. */
	do {
		int error = iorail_read_modules(rail, &rack);

		if (!error)
			error = iorail_read_snapshot(rail, IORAIL_SLOT_BIT(slot), &now);
		if (error)
			return error;
	} while (rack.status.topology != now.status.topology);

	/* Inputs that are not live read as 0, which is not what the field says. */
	printf("%s", iorail_slot_state_name(now.slots[slot].state));
	if (now.slots[slot].flags & IORAIL_SLOT_LIVE)
		for (unsigned int channel = 0; channel < shape->channels; channel++)
			printf(" %u", iorail_channel_get(shape, now.slots[slot].inputs, channel));
	printf("\n");
	return fflush(stdout) ? -errno : 0;
}

static int follow(struct iorail *rail, unsigned int slot)
{
	const uint32_t kinds = IORAIL_EVENT_INPUT | IORAIL_EVENT_FAULT | IORAIL_EVENT_TOPOLOGY;
	int changed = eventfd(0, EFD_CLOEXEC);
	eventfd_t count;
	int error;

	if (changed < 0)
		return -errno;

	/* Ask to be woken before the first read, so that no change falls between the two. */
	error = iorail_notify(rail, changed, IORAIL_SLOT_BIT(slot), kinds);
	while (!error) {
		error = print_inputs(rail, slot);
		if (!error && eventfd_read(changed, &count))
			error = -errno;
	}
	return error;
}

int main(int argc, char **argv)
{
	char *end = "";
	unsigned long slot = argc == 3 ? strtoul(argv[2], &end, 10) : 0;
	struct iorail *rail = NULL;
	int error;

	if (*end || slot < 1 || slot > IORAIL_MAX_SLOT) {
		fprintf(stderr, "usage: follow_inputs RAIL SLOT\n");
		return 2;
	}

	error = iorail_open(argv[1], 0, &rail);
	if (!error)
		error = follow(rail, (unsigned int)slot);
	fprintf(stderr, "follow_inputs: %s\n", iorail_strerror(error));
	iorail_close(rail);
	return 1;
}
