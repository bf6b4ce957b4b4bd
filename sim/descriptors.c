// SPDX-License-Identifier: GPL-2.0
#include "sim/descriptors.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lib/wire.h"

union rights {
	struct cmsghdr header;
	char room[CMSG_SPACE(IORAIL_WIRE_FD_COUNT * sizeof(int))];
};

int shared_memory_create(struct shared_memory *memory, const char *name, size_t size,
			 bool receiver_writes)
{
	int seals = F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL;
	int fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
	void *address = MAP_FAILED;
	int error;

	if (fd < 0)
		return -errno;
	if (!receiver_writes)
		seals |= F_SEAL_FUTURE_WRITE;
	if (ftruncate(fd, (off_t)size) == 0)
		address = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (address != MAP_FAILED && fcntl(fd, F_ADD_SEALS, seals) == 0) {
		*memory = (struct shared_memory){ address, size, fd };
		return 0;
	}
	error = -errno;
	if (address != MAP_FAILED)
		munmap(address, size);
	close(fd);
	return error;
}

void shared_memory_destroy(struct shared_memory *memory)
{
	if (!memory->address)
		return;
	munmap(memory->address, memory->size);
	close(memory->fd);
	memory->address = NULL;
}

bool is_eventfd(int fd)
{
	char path[32], target[32] = "";

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return readlink(path, target, sizeof(target) - 1) > 0 &&
	       strcmp(target, "anon_inode:[eventfd]") == 0;
}

static bool is_ready(int fd, short event)
{
	struct pollfd query = { .fd = fd, .events = event };

	return poll(&query, 1, 0) == 1 && (query.revents & event);
}

void eventfd_raise(int fd)
{
	if (is_ready(fd, POLLOUT))
		eventfd_write(fd, 1);
}

void eventfd_lower(int fd)
{
	eventfd_t count;

	if (is_ready(fd, POLLIN))
		eventfd_read(fd, &count);
}

ssize_t packet_receive(int socket, void *packet, size_t size, int *passed)
{
	struct iovec vector = { packet, size };
	union rights rights = { 0 };
	struct msghdr message = {
		.msg_iov = &vector,
		.msg_iovlen = 1,
		.msg_control = &rights,
		.msg_controllen = sizeof(rights),
	};
	ssize_t length = recvmsg(socket, &message, MSG_DONTWAIT | MSG_TRUNC | MSG_CMSG_CLOEXEC);

	*passed = -1;
	if (length < 0 || !CMSG_FIRSTHDR(&message) || rights.header.cmsg_type != SCM_RIGHTS)
		return length;
	for (size_t at = CMSG_LEN(0); at + sizeof(int) <= rights.header.cmsg_len;
	     at += sizeof(int)) {
		int fd;

		memcpy(&fd, rights.room + at, sizeof(fd));
		if (*passed < 0)
			*passed = fd;
		else
			close(fd);
	}
	return length;
}

bool packet_send(int socket, void *packet, size_t size, const int *fds, size_t count)
{
	struct iovec vector = { packet, size };
	struct msghdr message = { .msg_iov = &vector, .msg_iovlen = 1 };
	union rights rights = { .room = { 0 } };

	if (count) {
		rights.header.cmsg_level = SOL_SOCKET;
		rights.header.cmsg_type = SCM_RIGHTS;
		rights.header.cmsg_len = CMSG_LEN(count * sizeof(int));
		memcpy(rights.room + CMSG_LEN(0), fds, count * sizeof(int));
		message.msg_control = &rights;
		message.msg_controllen = CMSG_SPACE(count * sizeof(int));
	}
	return sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL) == (ssize_t)size;
}
