// SPDX-License-Identifier: GPL-2.0
/* What only the accepting side of a connection can see. */
#include "daemon/loop.h"
#include "daemon/net/listener.h"

#include <netinet/tcp.h>
#include <setjmp.h>
#include <stdarg.h>
#include <unistd.h>

#include <cmocka.h>

static void on_accepted(void *context, int fd, const union net_address *peer, bool stale)
{
	(void)peer;
	assert_false(stale);
	*(int *)context = fd;
}

static int option(int fd, int level, int name)
{
	int value = -1;
	socklen_t size = sizeof(value);

	assert_int_equal(getsockopt(fd, level, name, &value, &size), 0);
	return value;
}

static void accepted_sockets_send_at_once_and_notice_a_dead_peer(void **state)
{
	struct event_base *loop = loop_new();
	int client = socket(AF_INET, SOCK_STREAM, 0);
	struct listener *listener;
	union net_address address;
	int accepted = -1;

	(void)state;
	assert_true(net_address_parse("127.0.0.1", 0, &address));
	listener = listener_new(loop, "test", &address, on_accepted, &accepted);
	assert_non_null(listener);
	assert_int_equal(connect(client, &listener_address(listener)->any, sizeof(address.v4)), 0);
	assert_int_equal(event_base_loop(loop, EVLOOP_ONCE), 0);

	assert_int_equal(option(accepted, IPPROTO_TCP, TCP_NODELAY), 1);
	assert_int_equal(option(accepted, SOL_SOCKET, SO_KEEPALIVE), 1);
	assert_int_equal(option(accepted, IPPROTO_TCP, TCP_USER_TIMEOUT), 25000);

	close(accepted);
	close(client);
	listener_free(listener);
	event_base_free(loop);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(accepted_sockets_send_at_once_and_notice_a_dead_peer),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
