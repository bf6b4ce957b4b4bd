/* SPDX-License-Identifier: GPL-2.0 */
/* What the adapter's parts share. Addresses that are plain numbers are in host byte order. */
#ifndef ENIP_ADAPTER_H
#define ENIP_ADAPTER_H

#include "daemon/enip/admission.h"
#include "daemon/enip/config.h"
#include "daemon/station/identity.h"
#include "daemon/station/station.h"

#define ENIP_NAME "enip"
#define ENIP_EXPLICIT_DSCP 27

/* The Connection Manager's attributes 1 to 8. */
enum adapter_counter {
	COUNT_OPENS,
	COUNT_OPENS_MALFORMED,
	COUNT_OPENS_WITHOUT_ROOM,
	COUNT_OPENS_REFUSED,
	COUNT_CLOSES,
	COUNT_CLOSES_MALFORMED,
	COUNT_CLOSES_REFUSED,
	COUNT_TIMEOUTS,
	COUNTER_KINDS,
};

struct adapter {
	struct event_base *loop;
	struct station *station;
	const struct enip_config *config;
	const struct identity *identity;
	struct nameplate nameplate;
	uint16_t port; /* of encapsulation, as bound */

	struct io *io;
	struct class3_table *class3;
	uint16_t counters[COUNTER_KINDS];
	uint32_t last_id;
	unsigned short random[3];

	struct {
		uint64_t second_ends_ns;
		unsigned int lines, lost;
		char last_refusal[2 * REFUSAL_TEXT];
	} log;
};

/* Who sent a request, and to which of our addresses. */
struct origin {
	struct station_writer writer;
	uint32_t local;
};

/* What connections of both classes have. */
struct cip_connection {
	bool open;
	struct forward_open request; /* with the ids as agreed, and no path */
	struct terms terms;
	struct origin origin;
	struct station_client listed;
};

void adapter_init(struct adapter *adapter, struct event_base *loop, struct station *station,
		  const struct enip_config *config);

/* For a session or a connection. It is never 0, and no packet from an earlier run has it. */
uint32_t adapter_new_id(struct adapter *adapter);

/* Fills in @connection and lists it with the station. @request is given its consumed id. */
void adapter_open(struct adapter *adapter, struct cip_connection *connection,
		  struct forward_open *request, const struct terms *terms,
		  const struct origin *origin);
void adapter_close(struct cip_connection *connection);

/* The timeout of a connection on which nothing has come yet. */
uint64_t adapter_first_timeout_ns(const struct cip_connection *connection);

/* Sets the ACTIVE lamp, after a connection has come or gone. */
void adapter_show(struct adapter *adapter);

/* Both keep to a number of lines in a second, and the second logs no repetition within one. */
void adapter_log(struct adapter *adapter, const struct cip_connection *connection,
		 const char *format, ...) __attribute__((format(printf, 3, 4)));
void adapter_log_refusal(struct adapter *adapter, const struct origin *origin,
			 const struct refusal *refusal);

#endif
