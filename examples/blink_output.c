// SPDX-License-Identifier: GPL-2.0
/*
 * Blinks channel 0 of a digital output module. If the program dies or hangs, the rail itself turns
 * channel 0 off and channel 1, an alarm lamp, on. Try it with Ctrl-C, or with Ctrl-Z.
 *
 *   blink_output /dev/iorail0 2
 */
#include <iorail.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define HALF_PERIOD_MS 250
#define LEASE_MS 2000

enum {
	BLINKER,
	ALARM,
	CHANNELS
};

static const struct iorail_safe_channel safe_state[CHANNELS] = {
	[BLINKER] = { .action = IORAIL_SAFE_OFF },
	[ALARM] = { .action = IORAIL_SAFE_PRESET, .preset = 1 },
};

static int blink(struct iorail *rail, unsigned int slot)
{
	static struct iorail_modules rack;
	const struct iorail_data *shape = &rack.modules[slot].output;
	uint8_t *stage = iorail_stage(rail, slot);
	int error = iorail_read_modules(rail, &rack);

	if (!error)
		error = iorail_set_lease(rail, LEASE_MS);
	if (!error)
		error = iorail_claim(rail, IORAIL_SLOT_BIT(slot));
	/* This also refuses a module that lacks the two channels. */
	if (!error)
		error = iorail_set_safe_state(rail, slot, safe_state, CHANNELS);

	/*
	 * Each commit renews the lease. After a lapse or a fault it fails, and the outputs stay
	 * safe: whether to call iorail_arm() and move the machine again is for a person to decide.
	 */
	for (bool on = true; !error; on = !on) {
		iorail_channel_set(shape, stage, BLINKER, on);
		iorail_channel_set(shape, stage, ALARM, 0);
		error = iorail_commit(rail, IORAIL_SLOT_BIT(slot), NULL);
		usleep(HALF_PERIOD_MS * 1000);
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
		fprintf(stderr, "usage: blink_output RAIL SLOT\n");
		return 2;
	}

	error = iorail_open(argv[1], IORAIL_OPEN_WRITE, &rail);
	if (!error)
		error = blink(rail, (unsigned int)slot);
	fprintf(stderr, "blink_output: %s\n", iorail_strerror(error));
	iorail_close(rail);
	return 1;
}
