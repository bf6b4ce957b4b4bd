// SPDX-License-Identifier: GPL-2.0
/* show_lamps RAIL PATTERN...: chooses each lamp's pattern by name, until it is killed. */
#include <iorail.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define LAMPS (IORAIL_LAMP_FIELD_POWER + 1)

/* An unknown name gives a pattern that the rail refuses. */
static uint8_t pattern_named(const char *name)
{
	uint8_t pattern = IORAIL_PATTERN_AUTO;

	while (pattern < UINT8_MAX && strcmp(iorail_pattern_name(pattern), name) != 0)
		pattern++;
	return pattern;
}

int main(int argc, char **argv)
{
	struct iorail_lamps lamps = { 0 };
	struct iorail *rail = NULL;
	int error;

	if (argc != 2 + LAMPS) {
		fprintf(stderr, "usage: show_lamps RAIL MOD IOS LINK ACTIVE FIELD_POWER\n");
		return 2;
	}
	for (int lamp = 0; lamp < LAMPS; lamp++)
		lamps.patterns[lamp] = pattern_named(argv[2 + lamp]);

	error = iorail_open(argv[1], IORAIL_OPEN_WRITE, &rail);
	if (!error)
		error = iorail_set_lease(rail, IORAIL_LEASE_NONE);
	if (!error)
		error = iorail_set_lamps(rail, &lamps);
	if (error) {
		fprintf(stderr, "show_lamps: %s\n", iorail_strerror(error));
		return 1;
	}
	fprintf(stderr, "showing\n");
	return pause();
}
