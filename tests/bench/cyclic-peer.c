// SPDX-License-Identifier: GPL-2.0
/*
 * The scanner's side of class 1 connections that are already open. It sends on each at the
 * interval, and at the end prints "ID SEQUENCE NANOSECONDS" for each packet that came. Its standard
 * input is the UDP socket.
 *
 * The times are the kernel's. On loopback it takes them within the sender's system call, so they do
 * not depend on when this program runs, and no packet has to wake it.
 */
#include "tests/bench/support.h"

#include "common/clock.h"

#include <endian.h>
#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SOCKET STDIN_FILENO
#define FIXED_ARGUMENTS 4
#define RECEIVE_BUFFER_BYTES (16 << 20)
#define ID_OFFSET 6
#define SEQUENCE_OFFSET 10

struct arrival {
	uint32_t id, sequence;
	uint64_t ns;
};

static uint32_t word_at(const uint8_t *bytes)
{
	uint32_t word;

	memcpy(&word, bytes, sizeof(word));
	return le32toh(word);
}

static bool receive(struct arrival *arrival)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
	uint8_t header[CLASS_1_HEADER_BYTES];
	struct msghdr message = {
		.msg_iov = &(struct iovec){ header, sizeof(header) },
		.msg_iovlen = 1,
		.msg_control = control,
		.msg_controllen = sizeof(control),
	};
	ssize_t size = recvmsg(SOCKET, &message, MSG_DONTWAIT);
	struct timespec time;

	if (size < 0 && errno == EAGAIN)
		return false;
	if (size < 0)
		err(1, "recvmsg");

	struct cmsghdr *stamp = CMSG_FIRSTHDR(&message);

	if (size != sizeof(header) || !stamp || stamp->cmsg_type != SCM_TIMESTAMPNS)
		errx(1, "a packet is too short, or has no time");
	memcpy(&time, CMSG_DATA(stamp), sizeof(time));
	*arrival = (struct arrival){ word_at(header + ID_OFFSET), word_at(header + SEQUENCE_OFFSET),
				     time.tv_sec * NS_PER_S + time.tv_nsec };
	return true;
}

static void set_up_socket(void)
{
	int on = 1, off = 0, bytes = RECEIVE_BUFFER_BYTES;

	if (setsockopt(SOCKET, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof(on)) < 0 ||
	    setsockopt(SOCKET, IPPROTO_IP, IP_RECVTOS, &off, sizeof(off)) < 0)
		err(1, "standard input");
	/* Only root may pass net.core.rmem_max. */
	if (setsockopt(SOCKET, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)) < 0)
		setsockopt(SOCKET, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
}

int main(int argc, char **argv)
{
	int streams = (argc - FIXED_ARGUMENTS) / 2;
	uint32_t ids[MAX_STREAMS], sizes[MAX_STREAMS];

	if (streams < 1 || streams > MAX_STREAMS || argc % 2)
		errx(2, "usage: cyclic-peer HOST MILLISECONDS INTERVAL_US (ID BYTES)...");
	for (int i = 0; i < streams; i++) {
		ids[i] = number_argument(argv[FIXED_ARGUMENTS + 2 * i], 0, UINT32_MAX);
		sizes[i] = number_argument(argv[FIXED_ARGUMENTS + 2 * i + 1], 0, CLASS_1_MAX_DATA);
	}

	struct sockaddr_in to = loopback_argument(argv[1], IO_PORT);
	uint64_t duration = number_argument(argv[2], 1, MAX_MILLISECONDS) * NS_PER_MS;
	uint32_t interval_us = number_argument(argv[3], 100, 1000000);
	size_t capacity = 2 * (duration / NS_PER_US / interval_us + 1) * streams, count = 0;
	struct arrival *arrivals = calloc(capacity, sizeof(*arrivals));

	if (!arrivals)
		err(1, "calloc");
	set_up_socket();
	while (receive(arrivals)) /* these came before the kernel took times */
		;

	int ticker = ticker_new(interval_us);
	uint64_t end = monotonic_ns() + duration;

	for (uint32_t sequence = 1; monotonic_ns() < end; sequence++) {
		ticker_wait(ticker);
		for (int i = 0; i < streams; i++)
			send_class_1(SOCKET, &to, ids[i], sequence, sizes[i]);
		while (count < capacity && receive(&arrivals[count]))
			count++;
	}
	for (size_t i = 0; i < count; i++)
		printf("%" PRIu32 " %" PRIu32 " %" PRIu64 "\n", arrivals[i].id,
		       arrivals[i].sequence, arrivals[i].ns);
	free(arrivals);
	return fflush(stdout) != 0;
}
