// SPDX-License-Identifier: GPL-2.0
#include "tests/bench/support.h"

#include "common/clock.h"
#include "common/parse.h"

#include <arpa/inet.h>
#include <endian.h>
#include <err.h>
#include <netinet/tcp.h>
#include <sys/timerfd.h>
#include <unistd.h>

uint32_t number_argument(const char *text, uint32_t low, uint32_t high)
{
	uint32_t value;

	if (!parse_number(text, low, high, &value))
		errx(2, "'%s' is not a number from %u to %u", text, low, high);
	return value;
}

struct sockaddr_in loopback_argument(const char *text, uint16_t port)
{
	struct sockaddr_in address = { .sin_family = AF_INET, .sin_port = htons(port) };

	if (inet_pton(AF_INET, text, &address.sin_addr) != 1 ||
	    ntohl(address.sin_addr.s_addr) >> IN_CLASSA_NSHIFT != IN_LOOPBACKNET)
		errx(2, "'%s' is not a loopback address", text);
	return address;
}

int connect_to(const struct sockaddr_in *server, int type)
{
	int fd = socket(AF_INET, type, 0);

	if (fd < 0 || connect(fd, (const struct sockaddr *)server, sizeof(*server)) < 0 ||
	    (type == SOCK_STREAM &&
	     setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int)) < 0))
		err(1, "connecting");
	return fd;
}

int ticker_new(uint32_t interval_us)
{
	uint64_t ns = interval_us * NS_PER_US;
	struct timespec interval = { ns / NS_PER_S, ns % NS_PER_S };
	int ticker = timerfd_create(CLOCK_MONOTONIC, 0);

	if (ticker < 0 ||
	    timerfd_settime(ticker, 0, &(struct itimerspec){ interval, interval }, NULL) < 0)
		err(1, "timerfd");
	return ticker;
}

void ticker_wait(int ticker)
{
	uint64_t ticks;

	if (read(ticker, &ticks, sizeof(ticks)) < 0)
		err(1, "timerfd");
}

void send_class_1(int socket, const struct sockaddr_in *to, uint32_t id, uint32_t sequence,
		  size_t size)
{
	struct __attribute__((packed)) {
		uint16_t items, address_type, address_size;
		uint32_t id, sequence;
		uint16_t data_type, data_size, count;
		uint8_t data[CLASS_1_MAX_DATA];
	} packet = {
		.items = htole16(2),
		.address_type = htole16(0x8002),
		.address_size = htole16(8),
		.id = htole32(id),
		.sequence = htole32(sequence),
		.data_type = htole16(0x00b1),
		.data_size = htole16(2 + size),
		.count = htole16(sequence),
		.data = { 1, 0, 0, 0, sequence }, /* so that an output changes each time */
	};

	if (sendto(socket, &packet, CLASS_1_HEADER_BYTES + size, 0, (const struct sockaddr *)to,
		   sizeof(*to)) < 0)
		err(1, "sendto");
}
