/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Answering explicit messages. One that needs the disk or a module is parked, and run again when
 * the station has answered: it then passes over the parts that are done, and finds that answer.
 */
#ifndef ENIP_ROUTER_H
#define ENIP_ROUTER_H

#include "daemon/enip/adapter.h"

#define ROUTER_MAX_SERVICES 128 /* in one Multiple_Service_Packet */

/* How far a service with several parts had come when it was parked. */
struct progress {
	unsigned int done;
	size_t reply_size;
	bool failed;
};

/* One session's request at work. */
struct cip_exchange {
	struct adapter *adapter;
	struct origin origin;
	void (*finished)(void *context); /* a parked request has its reply */
	void *context;

	bool connected;
	uint16_t port; /* these two are as in struct encap_message */
	uint32_t group;
	struct packer reply;

	/* The router's own. */
	struct progress services, attributes;
	bool has_answer;
	enum station_result result;
	size_t answer_size;
	uint8_t answer[IORAIL_SERVICE_BYTES];
	size_t request_size;
	uint8_t request[CIP_MAX_MESSAGE];
	uint8_t reply_bytes[CIP_MAX_MESSAGE];
};

/* Leaves a reply of at most @limit bytes in @exchange; or returns false, having parked it. */
bool router_answer(struct cip_exchange *exchange, struct reader request, size_t limit);

void router_abandon(struct cip_exchange *exchange);

/* The Identity object's part of a ListIdentity reply. */
void router_put_identity(struct adapter *adapter, struct packer *reply);

#endif
