/* SPDX-License-Identifier: GPL-2.0 */
/* Starting dhcpcd so that it only asks and reports, and does not outlive us. */
#ifndef STATION_DHCP_PROCESS_H
#define STATION_DHCP_PROCESS_H

#include "daemon/station/settings.h"

#include <net/if.h>
#include <sys/types.h>

/* A report is lines of name=value, as in dhcpcd-run-hooks(8), and then this one. */
#define DHCP_END_OF_REPORT "end_of_report=1"

struct dhcp_query {
	char interface[IF_NAMESIZE];
	enum ip_method method;
	uint32_t previous_address; /* which a DHCP server is asked for; or 0 */
};

/*
 * Returns the ID of the process and of its group, or -1 and errno. Reports and complaints come on
 * @socket. When the other end of that is closed, the group is killed.
 */
pid_t dhcp_process_start(const struct dhcp_query *query, int socket);

#endif
