// SPDX-License-Identifier: GPL-2.0
/*
 * The Modbus/TCP servers that ours is measured against, behind one epoll loop: that of libmodbus,
 * and a floor, which takes every 12 bytes for a read and answers with fixed bytes.
 */
#include "tests/bench/modbus-wire.h"
#include "tests/bench/support.h"

#include <err.h>
#include <modbus.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#define REQUESTS_PER_TURN 32
#define READY_PER_TURN 256

static modbus_t *modbus;
static modbus_mapping_t *registers;

/* Each returns false once the client has gone. */

static bool answer_by_libmodbus(int client)
{
	uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
	int size;

	modbus_set_socket(modbus, client);
	size = modbus_receive(modbus, request);
	return size > 0 && modbus_reply(modbus, request, size, registers) > 0;
}

/* Over loopback, requests that were sent whole arrive whole. */
static bool answer_with_fixed_bytes(int client)
{
	static const uint8_t head[] = {
		0, 0, 0, READ_REPLY_BYTES - LENGTH_END, 1, READ_FUNCTION, 2 * READ_REGISTERS
	};
	static uint8_t replies[REQUESTS_PER_TURN][READ_REPLY_BYTES];
	uint8_t requests[REQUESTS_PER_TURN][READ_REQUEST_BYTES];
	ssize_t size = recv(client, requests, sizeof(requests), 0);

	if (size <= 0)
		return false;
	if (size % READ_REQUEST_BYTES)
		errx(1, "part of a request came");
	size /= READ_REQUEST_BYTES;
	for (ssize_t i = 0; i < size; i++) {
		memcpy(replies[i], requests[i], 2);
		memcpy(replies[i] + 2, head, sizeof(head));
	}
	return send(client, replies, size * READ_REPLY_BYTES, MSG_NOSIGNAL) > 0;
}

static void watch(int epoll, int fd)
{
	struct epoll_event event = { .events = EPOLLIN, .data.fd = fd };

	if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int)) < 0 ||
	    epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event) < 0)
		err(1, "a new socket");
}

static int listen_on(const char *host)
{
	struct sockaddr_in address = loopback_argument(host, 0);
	socklen_t size = sizeof(address);
	int listener = socket(AF_INET, SOCK_STREAM, 0);

	if (bind(listener, (struct sockaddr *)&address, size) < 0 ||
	    listen(listener, SOMAXCONN) < 0 ||
	    getsockname(listener, (struct sockaddr *)&address, &size) < 0)
		err(1, "listening");
	printf("ready: %u\n", ntohs(address.sin_port));
	fflush(stdout);
	return listener;
}

static void quit(int number)
{
	(void)number;
	_exit(0);
}

int main(int argc, char **argv)
{
	if (argc != 3 || (strcmp(argv[1], "floor") != 0 && strcmp(argv[1], "libmodbus") != 0))
		errx(2, "usage: modbus-peer floor|libmodbus HOST");
	signal(SIGTERM, quit);
	alarm(MAX_MILLISECONDS / 1000);
	modbus = modbus_new_tcp(argv[2], 0);
	registers = modbus_mapping_new(0, 0, 0, READ_REGISTERS);
	if (!modbus || !registers)
		err(1, "libmodbus");

	bool (*answer)(int) = *argv[1] == 'f' ? answer_with_fixed_bytes : answer_by_libmodbus;
	int listener = listen_on(argv[2]);
	int epoll = epoll_create1(0);

	watch(epoll, listener);
	for (;;) {
		struct epoll_event ready[READY_PER_TURN];
		int count = epoll_wait(epoll, ready, READY_PER_TURN, -1);

		for (int i = 0; i < count; i++) {
			int fd = ready[i].data.fd;

			if (fd == listener)
				watch(epoll, accept(listener, NULL, NULL));
			else if (!answer(fd))
				close(fd);
		}
	}
}
