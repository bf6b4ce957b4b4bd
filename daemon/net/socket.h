/* SPDX-License-Identifier: GPL-2.0 */
/* What the servers' sockets have in common. */
#ifndef NET_SOCKET_H
#define NET_SOCKET_H

#include "common/net_address.h"

struct socket_option {
	int level, name, value; /* a @name of 0 ends the table */
};

/*
 * Returns a non-blocking socket bound to @address, which then has its port; or -1 with errno set.
 * An IPv6 socket serves IPv4 too, and an IPv4 one is spared the IPv6 options. @more may be NULL.
 */
int socket_open(int type, const struct socket_option *options, const struct socket_option *more,
		union net_address *address);

/* A differentiated services code point, as IP_TOS takes it. */
#define SOCKET_TOS(dscp) ((dscp) << 2)

/* Whether a read of @fd would find something. If that cannot be told, it would. */
bool input_is_waiting(int fd);

#endif
