/* SPDX-License-Identifier: GPL-2.0 */
/* The bound master as a client of the station: its hold on the outputs, its lamp and its log. */
#ifndef CCLINK_MASTER_H
#define CCLINK_MASTER_H

#include "daemon/cclink/cyclic_frame.h"
#include "daemon/cclink/node.h"

/* All zero but @node at first. */
struct master {
	struct node *node;
	bool connected;
	bool running; /* and exchanging data */
	bool in_control; /* of the outputs */
	bool outputs_safe; /* as we left them */
	enum station_result refusal; /* why it is not in control, if it has asked */
	uint64_t written_epoch;
	struct station_writer writer;
	struct station_client listed;
};

void master_connect(struct master *master, const union net_address *peer);

/* Applies the safe state if it was in control. Does nothing if it is not connected. */
void master_disconnect(struct master *master, const char *reason);

/* Takes the outputs from it if it has lost its right to them. */
void master_review(struct master *master);

/*
 * Acts on an accepted @request that arrived in @epoch. The node's view must be fresh, and may be
 * out of date afterwards.
 */
void master_obey(struct master *master, const struct cyclic_request *request, uint64_t epoch);

#endif
