// SPDX-License-Identifier: GPL-2.0
/*
 * The traffic of class 1 connections. Only the timer is urgent, so that a flood on the socket
 * starves nobody; but each of its turns also reads the socket, so that clients delay no output.
 */
#include "common/log.h"
#include "daemon/enip/io_internal.h"
#include "daemon/loop.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/timerfd.h>
#include <unistd.h>

#define BREATH_NS (200 * NS_PER_US) /* for the rest of the loop, when we are behind already */
#define SOCKET_BUFFER_BYTES (1 << 20)
#define POLLS_TO_EMPTY_SOCKET 128

/* A new layout, or the loss of the rack, begins an epoch. */
static const struct image_view *reviewed_view(struct io *io)
{
	const struct image_view *view = station_view(io->station);
	struct station_status status;

	if (!view->live || io->reviewed_epoch != station_epoch(io->station))
		io_review(io, &status);
	return view;
}

/* The timer */

static uint64_t production_deadline(const struct io *io)
{
	uint64_t deadline = NEVER;

	for (unsigned int i = 0; i < io->size; i++) {
		if (io->outlets[i].users)
			deadline = MIN(deadline, producer_deadline(&io->outlets[i].producer));
	}
	return deadline;
}

static uint64_t consumption_deadline(const struct io *io)
{
	struct io_connection *connection;
	uint64_t deadline = NEVER;

	for_each_io_connection(connection, io)
		deadline = MIN(deadline, MIN(connection->deadline_ns, connection->unattended_ns));
	return deadline;
}

/* Setting the timer also makes it unreadable. */
static void arm(struct io *io)
{
	uint64_t production = production_deadline(io), consumption = consumption_deadline(io);
	uint64_t now = monotonic_ns();
	struct itimerspec setting = { 0 };

	io->armed_ns = MIN(production, consumption);
	if (io->armed_ns <= now)
		io->armed_ns = now + BREATH_NS;
	if (io->armed_ns != NEVER)
		setting.it_value = (struct timespec){ .tv_sec = (time_t)(io->armed_ns / NS_PER_S),
						      .tv_nsec = (long)(io->armed_ns % NS_PER_S) };
	timerfd_settime(io->timer_fd, TFD_TIMER_ABSTIME, &setting, NULL);
}

/* Producing */

/* The connection stays: the scanner's own timeout decides whether too many were lost. */
static void count_failed_send(struct io *io, const struct outlet *outlet, int error)
{
	char text[NET_ADDRESS_TEXT];

	if (throttle_count(&io->send_failures))
		log_line(ENIP_NAME ": cannot send inputs to %s: %s (%" PRIu64 " so far)",
			 net_address_format(&outlet->route.peer, text), strerror(error),
			 io->send_failures.count);
}

static void produce(struct io *io)
{
	const uint8_t *inputs = reviewed_view(io)->data[DIRECTION_INPUT];
	uint8_t packet[ENCAP_MAX_IO_PACKET];
	uint64_t now = monotonic_ns();

	for (struct outlet *outlet = io->outlets; outlet < io->outlets + io->size; outlet++) {
		size_t size = outlet->users ?
				      producer_take_turn(&outlet->producer, inputs, now, packet) :
				      0;
		int error =
			size ? datagram_server_send(io->socket, &outlet->route, packet, size) : 0;

		if (error)
			count_failed_send(io, outlet, error);
	}
}

/* Consuming */

static void drive(struct io *io, struct io_connection *owner, struct reader data, uint64_t epoch)
{
	const struct image_view *view = reviewed_view(io);
	struct station_writer *writer = &owner->base.origin.writer;

	if (!owner->base.open || !data.left)
		return;
	/* Most packets repeat the last, and need no system call. */
	if (owner->written_epoch == station_epoch(io->station) &&
	    memcmp(view->data[DIRECTION_OUTPUT], data.at, data.left) == 0)
		return;
	writer->epoch = epoch;
	if (station_write(io->station, writer, (struct bit_range){ .count = data.left * 8 },
			  data.at) == STATION_DONE)
		owner->written_epoch = epoch;
}

/* An owner that begins idle has no outputs to hold: any are of a master that it has locked out. */
static void go_idle(struct io *io, struct io_connection *owner)
{
	bool reset = !owner->heard ||
		     station_latched_settings(io->station)->values[SETTING_OUTPUT_RESET_AT_STOP];

	owner->base.listed.role = CLIENT_IDLE_MASTER;
	if (reset)
		station_master_stopped(io->station, owner);
	adapter_log(io->adapter, &owner->base, "idle; outputs %s",
		    reset ? "are in their safe state" : "stay as they are");
}

static void obey(struct io *io, struct io_connection *owner, bool run, struct reader data,
		 uint64_t epoch)
{
	bool was_running = owner->base.listed.role == CLIENT_RUNNING_MASTER;

	if (!run && (was_running || !owner->heard))
		go_idle(io, owner);
	if (!run)
		return;
	owner->base.listed.role = CLIENT_RUNNING_MASTER;
	drive(io, owner, data, epoch);
	if (!was_running && owner->base.open)
		adapter_log(io->adapter, &owner->base, "running");
}

/*
 * Leaves @data at the outputs. The sequence count is passed over, since some scanners never move
 * it. A packet of variable size may be short only if it drives nothing.
 */
static bool take_headers(const struct cip_connection *connection, struct reader *data, bool *run)
{
	const struct payload *payload = &connection->terms.consumed;
	const struct flow *flow = &connection->request.consumed;

	if (flow->variable ? data->left > flow->size : data->left != flow->size)
		return false;
	if (payload->size)
		take16(data);
	*run = !payload->run_idle || take32(data) & ENCAP_RUN;
	return connection->terms.kind != KIND_EXCLUSIVE_OWNER ||
	       (!data->overrun && (!*run || data->left == payload->bytes));
}

/* Time counts from a packet's arrival, so one that we were slow to read neither saves nor kills. */
static void consume(struct io *io, struct io_connection *connection,
		    const struct datagram_request *request, bool run, struct reader data)
{
	uint64_t timeout = connection->base.terms.timeout_ns;
	uint64_t now = monotonic_ns();
	uint64_t arrival = now - MIN(request->waited_ns, now);
	bool fresh = !request->stale && request->waited_ns < timeout;

	if (arrival > connection->deadline_ns) {
		io_time_out(io, connection);
		return;
	}
	connection->deadline_ns = connection->heard ?
					  MAX(connection->deadline_ns, arrival + timeout) :
					  arrival + timeout;
	if (connection->base.terms.kind == KIND_EXCLUSIVE_OWNER)
		obey(io, connection, run, data,
		     fresh ? station_epoch(io->station) : STATION_EPOCH_PAST);
	connection->heard = true;
	connection->unattended_ns = NEVER;
	if (connection->base.open && connection->deadline_ns < io->armed_ns)
		arm(io);
}

static struct io_connection *find_consumer(struct io *io, uint32_t id)
{
	struct io_connection *connection;

	for_each_io_connection(connection, io) {
		if (connection->base.request.consumed.id == id)
			break;
	}
	return connection;
}

/* Returns what is wrong with it, or NULL if it was taken or is no cause for a line in the log. */
static const char *take_packet(struct io *io, const struct datagram_request *request)
{
	struct io_connection *connection;
	struct io_packet packet;
	bool run;

	if (!encap_read_io(reader_of(request->frame, request->size), &packet))
		return "it is not a class 1 packet";
	connection = find_consumer(io, packet.connection_id);
	if (!connection)
		return NULL;
	if (ipv4_of_address(&request->peer) !=
	    ipv4_of_address(&connection->base.origin.writer.peer))
		return "its connection is another address's";
	if (!take_headers(&connection->base, &packet.data, &run))
		return "its size is not that of its connection";
	if (connection->heard && (int32_t)(packet.sequence - connection->sequence) <= 0)
		return NULL;
	connection->sequence = packet.sequence;
	consume(io, connection, request, run, packet.data);
	return NULL;
}

static ssize_t on_packet(void *context, struct datagram_request *request, uint8_t *reply)
{
	/* A multicast is some adapter's inputs, if not our own. */
	const char *fault = request->broadcast ? NULL : take_packet(context, request);

	(void)reply;
	if (fault)
		datagram_reject(request, fault);
	return NET_NO_REPLY;
}

/* The connection may wait 10 s for its first packet, but the outputs of a former master may not. */
static void stop_unattended(struct io *io, struct io_connection *owner)
{
	owner->unattended_ns = NEVER;
	station_master_stopped(io->station, owner);
	adapter_log(io->adapter, &owner->base, "no packet yet; outputs are in their safe state");
}

static void expire(struct io *io, uint64_t now)
{
	struct io_connection *connection;

	if (consumption_deadline(io) > now)
		return;
	for (unsigned int i = 0; i < POLLS_TO_EMPTY_SOCKET && datagram_server_poll(io->socket); i++)
		continue;
	for_each_io_connection(connection, io) {
		if (connection->deadline_ns <= now)
			io_time_out(io, connection);
		else if (connection->unattended_ns <= now)
			stop_unattended(io, connection);
	}
}

/* Events */

static void take_turn(struct io *io)
{
	uint64_t now = monotonic_ns();

	expire(io, now);
	if (production_deadline(io) <= now)
		produce(io);
	datagram_server_poll(io->socket);
	arm(io);
}

static void on_timer(int fd, short what, void *context)
{
	(void)fd;
	(void)what;
	take_turn(context);
}

void io_catch_up(struct io *io)
{
	if (io->armed_ns != NEVER && monotonic_ns() >= io->armed_ns)
		take_turn(io);
}

static void inputs_changed(void *context)
{
	struct io *io = context;

	for (unsigned int i = 0; i < io->size; i++)
		producer_note_change(&io->outlets[i].producer);
	take_turn(io);
}

/* The rail signals each change of an input, which is worth it only for a change of state. */
static void watch_inputs(struct io *io, bool wanted)
{
	struct station_observer *observer = &io->input_observer;

	if (wanted == (observer->context != NULL))
		return;
	observer->context = wanted ? io : NULL;
	if (wanted)
		station_observe(io->station, observer);
	else
		station_unobserve(io->station, observer);
}

void io_rearrange(struct io *io)
{
	struct io_connection *connection;
	bool on_change = false;

	for_each_io_connection(connection, io)
		on_change |= connection->base.terms.inhibit_us != 0;
	watch_inputs(io, on_change);
	arm(io);
	adapter_show(io->adapter);
}

static void epoch_began(void *context)
{
	datagram_server_mark_stale(((struct io *)context)->socket);
}

static void restarting(void *context)
{
	io_dismiss_all(context);
	io_rearrange(context);
}

static void changed(void *context)
{
	struct io *io = context;
	struct station_status status;

	if (!io_next(io, NULL))
		return;
	io_review(io, &status);
	/* The status word is an input that the rail knows nothing of. */
	if (io->input_observer.context)
		inputs_changed(io);
}

static bool start(struct io *io)
{
	static const struct socket_option options[] = {
		{ SOL_SOCKET, SO_TIMESTAMPNS, 1 },
		{ SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER_BYTES },
		{ SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER_BYTES },
		{ 0 },
	};
	static const struct datagram_protocol protocol = {
		.name = ENIP_NAME "/io",
		.max_frame = ENCAP_MAX_IO_PACKET,
		.options = options,
		.answer = on_packet,
	};
	struct adapter *adapter = io->adapter;
	union net_address address =
		address_of_ipv4(ipv4_of_address(&adapter->config->sessions.address), ENCAP_IO_PORT);

	io->outlets = calloc(io->size, sizeof(*io->outlets));
	io->connections = calloc(io->size, sizeof(*io->connections));
	io->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
	if (io->timer_fd >= 0)
		io->timer = loop_new_urgent_event(adapter->loop, io->timer_fd, EV_READ | EV_PERSIST,
						  on_timer, io);
	if (!io->outlets || !io->connections || !io->timer || event_add(io->timer, NULL) < 0) {
		log_line("%s: cannot start: %s", protocol.name, strerror(errno));
		return false;
	}
	io->socket = datagram_server_new(adapter->loop, &address, &protocol, io);
	return io->socket;
}

struct io *io_new(struct adapter *adapter)
{
	struct io *io = malloc(sizeof(*io));

	if (!io) {
		log_line("out of memory");
		return NULL;
	}
	*io = (struct io){
		.adapter = adapter,
		.station = adapter->station,
		.armed_ns = NEVER,
		.observer = { .epoch_began = epoch_began,
			      .restarting = restarting,
			      .changed = changed,
			      .context = io },
		.input_observer.inputs_changed = inputs_changed,
		.size = adapter->config->max_io_connections,
	};
	if (!start(io)) {
		io_free(io);
		return NULL;
	}
	station_observe(io->station, &io->observer);
	return io;
}

void io_free(struct io *io)
{
	if (!io)
		return;
	if (io->socket) {
		io_dismiss_all(io);
		watch_inputs(io, false);
		station_unobserve(io->station, &io->observer);
	}
	datagram_server_free(io->socket);
	loop_free_event(io->timer);
	if (io->timer_fd >= 0)
		close(io->timer_fd);
	free(io->connections);
	free(io->outlets);
	free(io);
}
