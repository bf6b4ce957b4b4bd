// SPDX-License-Identifier: GPL-2.0
/*
 * Opening and closing a port wait for its hardware, whatever O_NONBLOCK says, and a sick USB
 * adapter takes seconds. So a worker does both.
 */
#include "daemon/modbus/rtu_port.h"

#include "common/log.h"
#include "daemon/loop.h"
#include "daemon/net/socket.h"
#include "daemon/net/throttle.h"
#include "daemon/worker.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

#define RETRY_NS (250 * NS_PER_MS)

struct rtu_port {
	const struct rtu_config *config;
	struct event_base *loop;
	void (*readable)(void *context);
	void *context;

	int fd; /* -1 while the port is away */
	struct event *input;
	bool paused;
	int error; /* as last logged */
	struct throttle unsent;

	struct event *retry;
	struct worker *worker;
	bool opening; /* the worker's job: to open the port into @spare, or else to close that */
	int spare; /* a descriptor that the loop does not use, or a negative errno */
};

static void close_port(int fd)
{
	if (fd < 0)
		return;
	/* Or close() would wait for a stuck transmitter. */
	tcflush(fd, TCOFLUSH);
	close(fd);
}

static void work(void *context)
{
	struct rtu_port *port = context;

	close_port(port->spare);
	port->spare = port->opening ? tty_open(port->config->path, &port->config->format) : -EBADF;
}

static void on_retry(int fd, short what, void *context)
{
	struct rtu_port *port = context;

	(void)fd;
	(void)what;
	port->opening = true;
	worker_start(port->worker);
}

/* The old descriptor goes at once, or the adapter would come back under another name. */
static void reopen(struct rtu_port *port, const char *news, int error)
{
	if (error != port->error)
		log_line(RTU_NAME ": %s: %s: %s", port->config->path, news, tty_strerror(error));
	port->error = error;
	loop_free_event(port->input);
	port->input = NULL;
	port->spare = port->fd;
	port->fd = -1;
	port->opening = false;
	worker_start(port->worker);
}

static void on_input(int fd, short what, void *context)
{
	struct rtu_port *port = context;

	(void)fd;
	(void)what;
	port->readable(port->context);
}

/* Takes the result of tty_open(). */
static void adopt(struct rtu_port *port, int result)
{
	if (result < 0) {
		reopen(port, "waiting for it", result);
		return;
	}
	port->fd = result;
	port->input = event_new(port->loop, port->fd, EV_READ | EV_PERSIST, on_input, port);
	if (!port->input) {
		reopen(port, "waiting for it", -ENOMEM);
		return;
	}
	if (port->error) {
		/* Nobody could mark what came while the loop did not have the port. */
		tcflush(port->fd, TCIFLUSH);
		log_line(RTU_NAME ": %s: open", port->config->path);
	}
	port->error = 0;
	rtu_port_pause(port, port->paused);
}

static void on_work_finished(void *context)
{
	struct rtu_port *port = context;
	int result = port->spare;

	port->spare = -EBADF;
	if (port->opening)
		adopt(port, result);
	else
		loop_add_timer(port->retry, RETRY_NS);
}

/* Waiting cures a missing node, or rights that udev has yet to set, but not these. */
static bool is_hopeless(int error)
{
	return error == -ENOTTY || error == -EISDIR || error == -ENAMETOOLONG || error == -ERANGE ||
	       error == -EOPNOTSUPP || error == -EBUSY;
}

struct rtu_port *rtu_port_new(struct event_base *loop, const struct rtu_config *config,
			      void (*readable)(void *context), void *context)
{
	struct rtu_port *port = malloc(sizeof(*port));
	int result = -ENOMEM;

	if (port) {
		*port = (struct rtu_port){
			.config = config,
			.loop = loop,
			.readable = readable,
			.context = context,
			.fd = -1,
			.retry = evtimer_new(loop, on_retry, port),
			.worker = worker_new(loop, work, on_work_finished, port),
			.spare = -EBADF,
		};
	}
	if (port && port->retry && port->worker) {
		result = tty_open(config->path, &config->format);
		if (!is_hopeless(result)) {
			adopt(port, result);
			return port;
		}
	}
	log_line(RTU_NAME ": cannot use %s: %s", config->path, tty_strerror(result));
	rtu_port_free(port);
	return NULL;
}

void rtu_port_free(struct rtu_port *port)
{
	if (!port)
		return;
	worker_free(port->worker);
	loop_free_event(port->retry);
	loop_free_event(port->input);
	close_port(port->fd);
	close_port(port->spare);
	free(port);
}

ssize_t rtu_port_read(struct rtu_port *port, uint8_t *data, size_t size)
{
	ssize_t count;

	if (port->fd < 0)
		return -1;
	count = read(port->fd, data, size);
	if (count > 0)
		return count;
	if (count < 0 && (errno == EAGAIN || errno == EINTR))
		return 0;
	/* A port that has been hung up reads as empty. */
	reopen(port, "lost", count < 0 ? -errno : -ENODEV);
	return -1;
}

bool rtu_port_has_input(const struct rtu_port *port)
{
	return port->fd >= 0 && input_is_waiting(port->fd);
}

void rtu_port_pause(struct rtu_port *port, bool paused)
{
	port->paused = paused;
	if (port->fd < 0)
		return;
	if (paused)
		event_del(port->input);
	else if (event_add(port->input, NULL) < 0)
		reopen(port, "lost", -errno);
}

bool rtu_port_write(struct rtu_port *port, const uint8_t *frame, size_t size)
{
	if (port->fd < 0)
		return false;
	if (write(port->fd, frame, size) == (ssize_t)size)
		return true;
	tcflush(port->fd, TCOFLUSH);
	if (throttle_count(&port->unsent))
		log_line(RTU_NAME ": %s: the port would not take a reply (%" PRIu64 " so far)",
			 port->config->path, port->unsent.count);
	return false;
}
