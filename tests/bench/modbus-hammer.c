// SPDX-License-Identifier: GPL-2.0
/*
 * Modbus clients that send the next requests as soon as all of the last have been answered. A reply
 * of the wrong id, function or length ends the program. After a warm-up, it measures and prints
 * the replies a second, the server's CPU time for each and the 99th percentile wait, both in µs.
 */
#include "tests/bench/modbus-wire.h"
#include "tests/bench/support.h"

#include "common/clock.h"

#include <err.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/param.h>

#define MAX_CLIENTS 1000
#define MAX_DEPTH 32
#define WARM_UP_NS (150 * NS_PER_MS)
#define PATIENCE_MS 10000
#define LONGEST_WAIT_US 1000000 /* a longer one counts as this */

#define OUTPUTS_HIGH_BYTE 0x08
#define WRITE_REGISTERS 123
#define EXCHANGE_REGISTERS 121

struct request {
	uint8_t bytes[MAX_FRAME_BYTES];
	size_t size, reply_size;
};

/* The largest of each function. */
static const struct request requests[] = {
	[READ_FUNCTION] = { READ_REQUEST, READ_REQUEST_BYTES, READ_REPLY_BYTES },
	[16] = { { 0, 0, 0, 0, 0, 7 + 2 * WRITE_REGISTERS, 1, 16, OUTPUTS_HIGH_BYTE, 0, 0,
		   WRITE_REGISTERS, 2 * WRITE_REGISTERS },
		 13 + 2 * WRITE_REGISTERS,
		 12 },
	[23] = { { 0, 0, 0, 0, 0, 11 + 2 * EXCHANGE_REGISTERS, 1, 23, 0, 0, 0, READ_REGISTERS,
		   OUTPUTS_HIGH_BYTE, 0, 0, EXCHANGE_REGISTERS, 2 * EXCHANGE_REGISTERS },
		 17 + 2 * EXCHANGE_REGISTERS,
		 READ_REPLY_BYTES },
};

struct client {
	int socket;
	uint16_t first_id;
	uint64_t sent_ns;
	size_t received;
	uint8_t replies[MAX_DEPTH * MAX_FRAME_BYTES];
};

static const struct request *request;
static uint32_t depth;
static uint64_t waits[LONGEST_WAIT_US + 1];

static void ask(struct client *client)
{
	uint8_t frames[MAX_DEPTH * MAX_FRAME_BYTES];

	client->first_id += depth;
	for (uint32_t i = 0; i < depth; i++) {
		uint8_t *frame = frames + i * request->size;
		uint16_t id = client->first_id + i;

		memcpy(frame, request->bytes, request->size);
		memcpy(frame, &id, sizeof(id));
		/* So that every write changes an output. */
		if (request->bytes[FUNCTION_OFFSET] != READ_FUNCTION)
			memcpy(frame + request->size - sizeof(id), &id, sizeof(id));
	}
	client->received = 0;
	client->sent_ns = monotonic_ns();
	if (send(client->socket, frames, depth * request->size, 0) < 0)
		err(1, "send");
}

/* Returns whether all its replies are there. */
static bool listen_to(struct client *client)
{
	size_t checked = client->received / request->reply_size;
	ssize_t size = recv(client->socket, client->replies + client->received,
			    sizeof(client->replies) - client->received, 0);

	if (size <= 0)
		errx(1, "the server hung up");
	client->received += size;
	for (; checked * request->reply_size + FUNCTION_OFFSET < client->received; checked++) {
		const uint8_t *reply = client->replies + checked * request->reply_size;
		uint16_t id = client->first_id + checked;

		if (checked >= depth || memcmp(reply, &id, sizeof(id)) != 0 ||
		    reply[LENGTH_OFFSET + 1] != request->reply_size - LENGTH_END ||
		    reply[FUNCTION_OFFSET] != request->bytes[FUNCTION_OFFSET])
			errx(1, "a wrong reply, with function %u", reply[FUNCTION_OFFSET]);
	}
	return client->received == depth * request->reply_size;
}

/* Returns the number of times that a client had all its replies. */
static uint64_t keep_asking(int epoll, uint64_t end_ns)
{
	uint64_t turns = 0;

	memset(waits, 0, sizeof(waits));
	while (monotonic_ns() < end_ns) {
		struct epoll_event ready[MAX_CLIENTS];
		int count = epoll_wait(epoll, ready, MAX_CLIENTS, PATIENCE_MS);

		if (count <= 0)
			errx(1, "no reply");
		for (int i = 0; i < count; i++) {
			struct client *client = ready[i].data.ptr;

			if (!listen_to(client))
				continue;

			uint64_t wait_us = (monotonic_ns() - client->sent_ns) / NS_PER_US;

			waits[MIN(wait_us, LONGEST_WAIT_US)]++;
			turns++;
			ask(client);
		}
	}
	return turns;
}

static uint32_t p99_us(uint64_t turns)
{
	uint32_t us = 0;

	for (uint64_t seen = 0; seen * 100 < turns * 99; us++)
		seen += waits[us];
	return us;
}

static uint64_t cpu_time_ns(pid_t process)
{
	struct timespec time;
	clockid_t clock;

	errno = clock_getcpuclockid(process, &clock);
	if (errno || clock_gettime(clock, &time) < 0)
		err(1, "the server's CPU time");
	return time.tv_sec * NS_PER_S + time.tv_nsec;
}

int main(int argc, char **argv)
{
	static struct client clients[MAX_CLIENTS];

	if (argc != 9)
		errx(2, "usage: modbus-hammer HOST PORT SERVER_PID MILLISECONDS tcp|udp CLIENTS "
			"DEPTH 4|16|23");

	struct sockaddr_in server =
		loopback_argument(argv[1], number_argument(argv[2], 1, UINT16_MAX));
	pid_t process = (pid_t)number_argument(argv[3], 1, INT32_MAX);
	uint64_t duration_ns = number_argument(argv[4], 1, MAX_MILLISECONDS) * NS_PER_MS;
	bool udp = strcmp(argv[5], "udp") == 0;
	uint32_t count = number_argument(argv[6], 1, MAX_CLIENTS);
	int epoll = epoll_create1(0);

	depth = number_argument(argv[7], 1, udp ? 1 : MAX_DEPTH);
	request = &requests[number_argument(argv[8], READ_FUNCTION, 23)];
	if (!request->size)
		errx(2, "the function is 4, 16 or 23");

	for (struct client *client = clients; client < clients + count; client++) {
		struct epoll_event event = { .events = EPOLLIN, .data.ptr = client };

		client->socket = connect_to(&server, udp ? SOCK_DGRAM : SOCK_STREAM);
		if (epoll_ctl(epoll, EPOLL_CTL_ADD, client->socket, &event) < 0)
			err(1, "epoll");
		ask(client);
	}
	keep_asking(epoll, monotonic_ns() + WARM_UP_NS);

	uint64_t start_ns = monotonic_ns(), cpu_ns = cpu_time_ns(process);
	uint64_t turns = keep_asking(epoll, start_ns + duration_ns);
	double replies = (double)(turns * depth);

	printf("%f %f %u\n", replies * NS_PER_S / (double)(monotonic_ns() - start_ns),
	       (double)(cpu_time_ns(process) - cpu_ns) / NS_PER_US / replies, p99_us(turns));
	return 0;
}
