/* SPDX-License-Identifier: GPL-2.0 */
/* What the benchmark's programs share. Each of these ends the program if it fails. */
#ifndef BENCH_SUPPORT_H
#define BENCH_SUPPORT_H

#include <netinet/in.h>
#include <stddef.h>
#include <stdint.h>

/* No program runs for longer, whatever becomes of the one that started it. */
#define MAX_MILLISECONDS 60000
#define MAX_STREAMS 256

#define IO_PORT 2222
#define CLASS_1_HEADER_BYTES 20 /* up to and with the sequence count */
#define CLASS_1_MAX_DATA 1452

uint32_t number_argument(const char *text, uint32_t low, uint32_t high);

/* Refuses any address outside 127.0.0.0/8. */
struct sockaddr_in loopback_argument(const char *text, uint16_t port);

/* A connected socket of @type, with TCP_NODELAY if it is a stream. */
int connect_to(const struct sockaddr_in *server, int type);

/* A periodic timerfd, and the wait for its next tick. Ticks that were missed are skipped. */
int ticker_new(uint32_t interval_us);
void ticker_wait(int ticker);

/* Sends a class 1 packet whose @size bytes of data begin with the run bit. */
void send_class_1(int socket, const struct sockaddr_in *to, uint32_t id, uint32_t sequence,
		  size_t size);

#endif
