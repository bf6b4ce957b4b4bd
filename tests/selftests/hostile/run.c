// SPDX-License-Identifier: GPL-2.0
#include "run.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

struct run *run;

int judge(const char *what, int error, const int *allowed)
{
	run->tally.calls++;
	if (!error)
		return 0;
	while (*allowed && *allowed != error)
		allowed++;
	if (!*allowed) {
		note("%s failed with %s, which is not documented", what, strerrorname_np(error));
		abort();
	}
	run->tally.errors[error]++;
	return error;
}

static bool try_to_open(struct client *client, int mode)
{
	client->fd = open(rail_device(run->number), mode | O_NONBLOCK);
	if (EXPECT_AMONG("open", error_of(client->fd), ENOENT, ENXIO, ENODEV, EUSERS))
		return false;

	client->image = mmap(NULL, sizeof(*client->image), PROT_READ, MAP_SHARED, client->fd,
			     IORAIL_MMAP_IMAGE);
	if (!EXPECT_AMONG("mmap", client->image == MAP_FAILED ? errno : 0, ENODEV))
		return true;
	close(client->fd);
	return false;
}

struct client open_newest_rail(int mode)
{
	struct client client = { 0 };

	REQUIRE(EVENTUALLY(run->rails && try_to_open(&client, mode)));
	return client;
}
