// SPDX-License-Identifier: LGPL-2.1-or-later
/* A rail in `iorail-sim --socket`, reached as wire.h describes. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "transport.h"
#include "wire.h"

#define OVERDUE_CYCLES 3

union descriptors {
	struct cmsghdr header;
	char space[CMSG_SPACE(IORAIL_WIRE_FD_COUNT * sizeof(int))];
};

static size_t argument_size(unsigned int command, unsigned int direction)
{
	return _IOC_DIR(command) & direction ? _IOC_SIZE(command) : 0;
}

static int send_request(struct iorail *rail, unsigned int command, void *argument, int passed_fd)
{
	struct iorail_wire_header header = { .command = command };
	struct iovec parts[] = {
		{ &header, sizeof(header) },
		{ argument, argument_size(command, _IOC_WRITE) },
	};
	struct msghdr message = { .msg_iov = parts, .msg_iovlen = 2 };
	union descriptors control;

	if (passed_fd >= 0) {
		memset(&control, 0, sizeof(control));
		control.header.cmsg_len = CMSG_LEN(sizeof(int));
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), &passed_fd, sizeof(int));
		message.msg_control = &control;
		message.msg_controllen = CMSG_SPACE(sizeof(int));
	}

	while (sendmsg(rail->fd, &message, MSG_NOSIGNAL) < 0)
		if (errno != EINTR)
			return -errno;
	return 0;
}

/* Returns whether a well-formed reply came. @fds, unless NULL, gets those that it brought. */
static bool receive_reply(struct iorail *rail, unsigned int command, void *argument, int *fds,
			  int *result)
{
	struct iorail_wire_header header;
	struct iovec parts[] = {
		{ &header, sizeof(header) },
		{ argument, argument_size(command, _IOC_READ) },
	};
	union descriptors control;
	struct msghdr message = {
		.msg_iov = parts,
		.msg_iovlen = 2,
		.msg_control = fds ? &control : NULL,
		.msg_controllen = fds ? CMSG_LEN(IORAIL_WIRE_FD_COUNT * sizeof(int)) : 0,
	};
	const struct cmsghdr *brought;
	ssize_t size;

	while ((size = recvmsg(rail->fd, &message, MSG_CMSG_CLOEXEC)) < 0)
		if (errno != EINTR)
			return false;

	brought = CMSG_FIRSTHDR(&message);
	if (fds && brought && brought->cmsg_type == SCM_RIGHTS)
		memcpy(fds, CMSG_DATA(brought), brought->cmsg_len - CMSG_LEN(0));

	if ((size_t)size < sizeof(header) || header.command != command || header.result > 0)
		return false;
	*result = header.result;
	return header.result || (size_t)size == sizeof(header) + parts[1].iov_len;
}

static int exchange(struct iorail *rail, unsigned int command, void *argument, int passed_fd,
		    int *fds)
{
	int result = -ENODEV;

	pthread_mutex_lock(&rail->socket_lock);
	if (!rail->gone && (send_request(rail, command, argument, passed_fd) ||
			    !receive_reply(rail, command, argument, fds, &result))) {
		/* A late reply would be taken for the next one's, so this connection is over. */
		shutdown(rail->fd, SHUT_RDWR);
		rail->gone = true;
		result = -ENODEV;
	}
	pthread_mutex_unlock(&rail->socket_lock);
	return result;
}

static int socket_call(struct iorail *rail, unsigned int command, void *argument)
{
	int passed_fd = -1;

	if (command == IORAIL_IOC_NOTIFY) {
		passed_fd = ((const struct iorail_watch *)argument)->eventfd;
		if (passed_fd >= 0 && fcntl(passed_fd, F_GETFD) < 0)
			return -EBADF;
	}
	return exchange(rail, command, argument, passed_fd, NULL);
}

static int socket_take_events(struct iorail *rail, struct iorail_event *events, size_t capacity)
{
	size_t taken = 0;

	while (taken < capacity) {
		struct iorail_wire_events batch = { .count = IORAIL_WIRE_EVENT_BATCH };
		size_t asked = capacity - taken < batch.count ? capacity - taken : batch.count;
		int err;

		batch.count = (uint32_t)asked;
		err = socket_call(rail, IORAIL_WIRE_READ_EVENTS, &batch);
		if (!err && batch.count > asked)
			err = -EPROTO;
		if (err)
			return taken ? (int)taken : err;

		memcpy(events + taken, batch.events, batch.count * sizeof(*events));
		taken += batch.count;
		if (batch.count < asked)
			break;
	}
	return (int)taken;
}

/* While cycles keep coming, this costs no system call. */
static bool socket_has_died(struct iorail *rail, uint64_t time_ns, uint32_t cycle_us)
{
	struct pollfd socket = { .fd = rail->fd, .events = POLLRDHUP };

	return iorail_now_ns() - time_ns > OVERDUE_CYCLES * 1000ULL * cycle_us &&
	       poll(&socket, 1, 0) > 0;
}

static int connect_to(struct iorail *rail, const char *path)
{
	const struct timeval patience = { .tv_sec = IORAIL_WIRE_TIMEOUT_MS / 1000 };
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	size_t length = strlen(path);

	if (length >= sizeof(address.sun_path))
		return -ENAMETOOLONG;
	memcpy(address.sun_path, path, length + 1);

	rail->fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	if (rail->fd < 0 ||
	    setsockopt(rail->fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) ||
	    setsockopt(rail->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)))
		return -errno;
	if (connect(rail->fd, (struct sockaddr *)&address, sizeof(address)))
		return errno == EPROTOTYPE ? -ENOTTY : -errno;
	return 0;
}

/* One descriptor must tell both of events and of the simulator's death, as a device's does. */
static int join_event_sources(struct iorail *rail)
{
	struct epoll_event queued = { .events = EPOLLIN };
	struct epoll_event hung_up = { .events = EPOLLRDHUP };

	rail->event_fd = epoll_create1(EPOLL_CLOEXEC);
	if (rail->event_fd < 0 ||
	    epoll_ctl(rail->event_fd, EPOLL_CTL_ADD, rail->queued_fd, &queued) ||
	    epoll_ctl(rail->event_fd, EPOLL_CTL_ADD, rail->fd, &hung_up))
		return -errno;
	return 0;
}

static int socket_open(struct iorail *rail, const char *path, bool writable)
{
	struct iorail_wire_open request = { .version = IORAIL_ABI_VERSION, .writable = writable };
	int fds[IORAIL_WIRE_FD_COUNT] = { -1, -1, -1 };
	int err = connect_to(rail, path);

	if (!err)
		err = exchange(rail, IORAIL_WIRE_OPEN, &request, -1, fds);
	rail->queued_fd = fds[IORAIL_WIRE_FD_QUEUED];
	/* Descriptors that we have no room for are dropped on the way. */
	if (!err && rail->queued_fd < 0)
		err = -EMFILE;
	if (!err)
		err = iorail_map(rail, fds[IORAIL_WIRE_FD_IMAGE], 0,
				 writable ? fds[IORAIL_WIRE_FD_STAGE] : -1, 0);

	for (int i = IORAIL_WIRE_FD_IMAGE; i <= IORAIL_WIRE_FD_STAGE; i++)
		if (fds[i] >= 0)
			close(fds[i]);
	return err ? err : join_event_sources(rail);
}

const struct iorail_transport iorail_socket_transport = {
	.open = socket_open,
	.call = socket_call,
	.take_events = socket_take_events,
	.has_died = socket_has_died,
};
