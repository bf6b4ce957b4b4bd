/* SPDX-License-Identifier: GPL-2.0 */
/* The List commands, which need no session, and the UDP port that serves only them. */
#ifndef ENIP_DISCOVERY_H
#define ENIP_DISCOVERY_H

#include "daemon/enip/adapter.h"
#include "daemon/enip/encap.h"

struct discovery;

/* Logs the reason and returns NULL on failure. */
struct discovery *discovery_new(struct adapter *adapter);
void discovery_free(struct discovery *discovery);

/* Answers a request to our address @local; any other command than these with an error. */
size_t discovery_answer(struct adapter *adapter, const struct encap_header *request, uint32_t local,
			uint8_t frame[ENCAP_MAX_FRAME]);

#endif
