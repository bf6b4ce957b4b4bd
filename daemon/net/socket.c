// SPDX-License-Identifier: GPL-2.0
#include "daemon/net/socket.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

static bool set_options(int fd, int family, const struct socket_option *options)
{
	for (const struct socket_option *option = options; option && option->name; option++) {
		if (option->level == IPPROTO_IPV6 && family != AF_INET6)
			continue;
		if (setsockopt(fd, option->level, option->name, &option->value, sizeof(int)) < 0)
			return false;
	}
	return true;
}

int socket_open(int type, const struct socket_option *options, const struct socket_option *more,
		union net_address *address)
{
	static const struct socket_option dual_stack[] = { { IPPROTO_IPV6, IPV6_V6ONLY, 0 },
							   { 0 } };
	int family = address->any.sa_family;
	int fd = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	socklen_t size = net_address_size(address);
	int error;

	if (fd < 0)
		return -1;
	if (set_options(fd, family, dual_stack) && set_options(fd, family, options) &&
	    set_options(fd, family, more) && bind(fd, &address->any, size) == 0 &&
	    getsockname(fd, &address->any, &size) == 0)
		return fd;
	error = errno;
	close(fd);
	errno = error;
	return -1;
}

bool input_is_waiting(int fd)
{
	struct pollfd waiting = { .fd = fd, .events = POLLIN };

	return poll(&waiting, 1, 0) != 0;
}
