/* SPDX-License-Identifier: GPL-2.0 */
/* The shared memory and eventfds that stand in for a device's, and the packets that carry them. */
#ifndef SIM_DESCRIPTORS_H
#define SIM_DESCRIPTORS_H

#include <stdbool.h>
#include <sys/types.h>

struct shared_memory {
	void *address; /* NULL if there is none */
	size_t size;
	int fd;
};

/* Makes zeroed memory that a receiver of its descriptor cannot resize. Returns 0 or -errno. */
int shared_memory_create(struct shared_memory *memory, const char *name, size_t size,
			 bool receiver_writes);
void shared_memory_destroy(struct shared_memory *memory);

bool is_eventfd(int fd);

/* These do not wait, even though the client decides whether its eventfd blocks. */
void eventfd_raise(int fd);
void eventfd_lower(int fd);

/* Receives a packet and, in @passed, its first descriptor or -1. Returns as recv(MSG_TRUNC) does.
 */
ssize_t packet_receive(int socket, void *packet, size_t size, int *passed);

/* Sends a packet with up to IORAIL_WIRE_FD_COUNT descriptors, if it can go at once. */
bool packet_send(int socket, void *packet, size_t size, const int *fds, size_t count);

#endif
