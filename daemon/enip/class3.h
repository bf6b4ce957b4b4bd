/* SPDX-License-Identifier: GPL-2.0 */
/* Class 3 connections, which carry explicit messages within one session and end with it. */
#ifndef ENIP_CLASS3_H
#define ENIP_CLASS3_H

#include "daemon/enip/adapter.h"

struct class3 {
	struct cip_connection base; /* first, so that it leads back here */
	struct class3_table *table;
	struct event *timeout;
	/* The last reply, for a request that is sent again. Its size is 0 before the first. */
	uint16_t count;
	size_t reply_size;
	uint8_t reply[CIP_MAX_MESSAGE];
};

/* Logs the reason and returns NULL on failure. */
struct class3_table *class3_table_new(struct adapter *adapter);
void class3_table_free(struct class3_table *table);

unsigned int class3_count(const struct class3_table *table);

bool class3_open(struct class3_table *table, struct forward_open *request,
		 const struct terms *terms, const struct origin *origin, struct refusal *refusal);
struct cip_connection *class3_find(struct class3_table *table, const struct triad *triad);
void class3_close(struct cip_connection *connection);
void class3_end_session(struct class3_table *table, const void *session);

/* Restarts the timeout of @session's connection with this consumed id, and returns it; or NULL. */
struct class3 *class3_hear(struct class3_table *table, const void *session, uint32_t id);

#endif
