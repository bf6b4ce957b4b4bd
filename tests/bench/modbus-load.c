// SPDX-License-Identifier: GPL-2.0
/*
 * Modbus/TCP clients that each read input registers at an interval, or with 0 as fast as they are
 * answered. Prints the number of replies.
 */
#include "tests/bench/support.h"

#include "common/clock.h"

#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <modbus.h>
#include <pthread.h>
#include <stdio.h>

#define PATIENCE_S 10

static uint64_t end_ns;
static uint32_t interval_us, registers;

struct client {
	pthread_t thread;
	modbus_t *modbus;
	uint64_t replies;
};

static void *keep_reading(void *context)
{
	struct client *client = context;
	uint16_t values[MODBUS_MAX_READ_REGISTERS];
	int ticker = interval_us ? ticker_new(interval_us) : -1;

	while (monotonic_ns() < end_ns) {
		if (ticker >= 0)
			ticker_wait(ticker);
		if (modbus_read_input_registers(client->modbus, 0, registers, values) < 0)
			errx(1, "reading: %s", modbus_strerror(errno));
		client->replies++;
	}
	return NULL;
}

int main(int argc, char **argv)
{
	static struct client clients[MAX_STREAMS];
	uint64_t replies = 0;

	if (argc != 7)
		errx(2, "usage: modbus-load HOST PORT MILLISECONDS INTERVAL_US CLIENTS REGISTERS");

	uint16_t port = number_argument(argv[2], 1, UINT16_MAX);
	uint32_t count = number_argument(argv[5], 1, MAX_STREAMS);

	loopback_argument(argv[1], port);
	end_ns = monotonic_ns() + number_argument(argv[3], 1, MAX_MILLISECONDS) * NS_PER_MS;
	interval_us = number_argument(argv[4], 0, 1000000);
	registers = number_argument(argv[6], 1, MODBUS_MAX_READ_REGISTERS);

	for (struct client *client = clients; client < clients + count; client++) {
		client->modbus = modbus_new_tcp(argv[1], port);
		if (!client->modbus || modbus_set_response_timeout(client->modbus, PATIENCE_S, 0) ||
		    modbus_connect(client->modbus))
			errx(1, "connecting: %s", modbus_strerror(errno));
		errno = pthread_create(&client->thread, NULL, keep_reading, client);
		if (errno)
			err(1, "pthread_create");
	}
	for (struct client *client = clients; client < clients + count; client++) {
		pthread_join(client->thread, NULL);
		modbus_close(client->modbus);
		modbus_free(client->modbus);
		replies += client->replies;
	}
	printf("%" PRIu64 "\n", replies);
	return 0;
}
