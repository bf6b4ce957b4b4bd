// SPDX-License-Identifier: GPL-2.0
/*
 * Modbus/TCP clients that misbehave, four of each kind: some stop in the middle of a frame, some
 * ask and never read, and some ask and read as fast as their sockets allow. The server must keep
 * them all. Prints the replies a second that the last kind got.
 */
#include "tests/bench/modbus-wire.h"
#include "tests/bench/support.h"

#include "common/clock.h"

#include <err.h>
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

#define PESTS 12
#define POLL_MS 10

enum kind {
	HALF_FRAME,
	NEVER_READING,
	FLOODING,
	KIND_COUNT
};

/* A flood asks for the status word, which costs the station more than any part of an image. */
#define FLOOD_REPLY_BYTES 11
static const uint8_t requests[KIND_COUNT][READ_REQUEST_BYTES] = {
	[HALF_FRAME] = READ_REQUEST,
	[NEVER_READING] = READ_REQUEST,
	[FLOODING] = { 0, 0, 0, 0, 0, 6, 1, READ_FUNCTION, 0x11, 0x19, 0, 1 },
};

static uint8_t bursts[KIND_COUNT][1024 * READ_REQUEST_BYTES];

/* @sent keeps the place in the burst, so that frames stay whole. */
static void pour(int socket, enum kind kind, size_t *sent)
{
	ssize_t size = send(socket, bursts[kind] + *sent, sizeof(*bursts) - *sent, MSG_DONTWAIT);

	if (size < 0 && errno != EAGAIN)
		err(1, "send");
	if (size > 0)
		*sent = (*sent + size) % sizeof(*bursts);
}

static size_t drain(int socket)
{
	ssize_t size = recv(socket, NULL, INT_MAX, MSG_TRUNC);

	if (size <= 0)
		errx(1, "the server hung up");
	return size;
}

int main(int argc, char **argv)
{
	static const short interests[KIND_COUNT] = {
		[HALF_FRAME] = POLLIN, [NEVER_READING] = POLLOUT, [FLOODING] = POLLIN | POLLOUT
	};
	struct pollfd pests[PESTS];
	size_t sent[PESTS] = { 0 };
	uint64_t received = 0;

	if (argc != 4)
		errx(2, "usage: modbus-pests HOST PORT MILLISECONDS");

	struct sockaddr_in server =
		loopback_argument(argv[1], number_argument(argv[2], 1, UINT16_MAX));
	uint32_t milliseconds = number_argument(argv[3], 1, MAX_MILLISECONDS);

	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		for (size_t at = 0; at < sizeof(*bursts); at += READ_REQUEST_BYTES)
			memcpy(bursts[kind] + at, requests[kind], READ_REQUEST_BYTES);
	}
	for (int i = 0; i < PESTS; i++) {
		pests[i].fd = connect_to(&server, SOCK_STREAM);
		pests[i].events = interests[i % KIND_COUNT];
		if (i % KIND_COUNT == HALF_FRAME &&
		    send(pests[i].fd, requests[HALF_FRAME], READ_REQUEST_BYTES / 2, 0) < 0)
			err(1, "send");
	}
	fputs("ready\n", stderr);

	for (uint64_t end_ns = monotonic_ns() + milliseconds * NS_PER_MS;
	     monotonic_ns() < end_ns;) {
		if (poll(pests, PESTS, POLL_MS) < 0)
			err(1, "poll");
		for (int i = 0; i < PESTS; i++) {
			if (pests[i].revents & POLLOUT)
				pour(pests[i].fd, i % KIND_COUNT, &sent[i]);
			if (pests[i].revents & ~POLLOUT)
				received += drain(pests[i].fd);
		}
	}
	printf("%f\n", (double)received / FLOOD_REPLY_BYTES * 1000 / milliseconds);
	return 0;
}
