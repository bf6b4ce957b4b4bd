// SPDX-License-Identifier: GPL-2.0
/*
 * The yardstick for cyclic I/O: it sleeps on a timerfd, sends a class 1 packet for each stream, and
 * does nothing else. Its standard input is the UDP socket.
 */
#include "tests/bench/support.h"

#include "common/clock.h"

#include <err.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	if (argc != 6)
		errx(2, "usage: bare-sender HOST MILLISECONDS INTERVAL_US STREAMS BYTES");

	struct sockaddr_in to = loopback_argument(argv[1], IO_PORT);
	uint64_t end = monotonic_ns() + number_argument(argv[2], 1, MAX_MILLISECONDS) * NS_PER_MS;
	int ticker = ticker_new(number_argument(argv[3], 100, 1000000));
	uint32_t streams = number_argument(argv[4], 1, MAX_STREAMS);
	size_t size = number_argument(argv[5], 0, CLASS_1_MAX_DATA);

	for (uint32_t sequence = 1; monotonic_ns() < end; sequence++) {
		ticker_wait(ticker);
		for (uint32_t id = 1; id <= streams; id++)
			send_class_1(STDIN_FILENO, &to, id, sequence, size);
	}
	return 0;
}
