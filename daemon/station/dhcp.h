/* SPDX-License-Identifier: GPL-2.0 */
/* A BOOTP or DHCP client: a supervised dhcpcd. It finds addresses, and applies none. */
#ifndef STATION_DHCP_H
#define STATION_DHCP_H

#include "daemon/station/dhcp_process.h"
#include "daemon/station/network_ipv4.h"

/* As in the manuals: "20 times every 2sec". */
#define DHCP_TRIES 20
#define DHCP_TRY_MS 2000

struct dhcp;
struct event_base;

/* Called from the loop for each lease and renewal, and with NULL when the lease has ended. */
typedef void dhcp_report(void *context, const struct ipv4_setup *lease);

/* Returns NULL if out of memory. */
struct dhcp *dhcp_new(struct event_base *loop, dhcp_report *report, void *context);
void dhcp_free(struct dhcp *dhcp);

/* Asks until it is stopped: DHCP_TRIES times, and then at dhcpcd's own pace. */
void dhcp_start(struct dhcp *dhcp, const struct dhcp_query *query);

/* Nothing more is reported. The lease is not released. */
void dhcp_stop(struct dhcp *dhcp);

#endif
