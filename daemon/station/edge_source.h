/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The changes of inputs that happened at the terminals, read through a handle of their own. The
 * inputs of a module that stops answering also fall and return, and those changes are left out.
 */
#ifndef STATION_EDGE_SOURCE_H
#define STATION_EDGE_SOURCE_H

#include <iorail.h>
#include <stdbool.h>

struct edge_source {
	struct iorail *rail; /* NULL while closed */
	uint64_t watched;
	uint64_t answering;
};

/* Returns 0 or a negative errno. Close it either way. */
int edge_source_open(struct edge_source *source, const char *rail, uint64_t slots);
void edge_source_close(struct edge_source *source);

/*
 * Hands @note at most one queue's worth of changes, however fast more arrive, and adds those that
 * the queue dropped to @lost. Returns false if the handle is of no more use.
 */
bool edge_source_drain(struct edge_source *source,
		       void (*note)(void *context, const struct iorail_event *event), void *context,
		       uint64_t *lost);

#endif
