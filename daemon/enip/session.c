// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/session.h"

#include "daemon/enip/class3.h"
#include "daemon/enip/discovery.h"
#include "daemon/enip/io.h"
#include "daemon/enip/router.h"
#include "daemon/net/socket.h"

#define REGISTRATION_BYTES 4

struct session {
	struct connection *connection;
	struct station_client listed;
	uint32_t handle; /* 0 until it has registered */
	/* Of the request that is being answered: */
	struct encap_header header;
	struct encap_message message; /* with the consumed id */
	uint32_t produced_id;
	struct cip_exchange exchange;
};

static ssize_t fail(const struct session *session, enum encap_status status, uint8_t *frame)
{
	struct packer reply = encap_begin_reply(frame);

	return (ssize_t)encap_end_reply(&reply, &session->header, status);
}

static ssize_t register_session(struct session *session, struct reader data, uint8_t *frame)
{
	struct packer reply = encap_begin_reply(frame);
	enum encap_status status = ENCAP_OK;

	if (data.left != REGISTRATION_BYTES)
		status = ENCAP_BAD_LENGTH;
	else if (session->handle)
		status = ENCAP_BAD_COMMAND;
	else if (take32(&data) != ENCAP_VERSION) /* and no flags */
		status = ENCAP_BAD_VERSION;
	else
		session->header.session = session->handle =
			adapter_new_id(session->exchange.adapter);
	put32(&reply, ENCAP_VERSION);
	return (ssize_t)encap_end_reply(&reply, &session->header, status);
}

static size_t wrap(const struct session *session, struct reader cip, uint8_t *frame)
{
	struct packer reply = encap_begin_reply(frame);
	const struct encap_message message = {
		.connected = session->message.connected,
		.connection_id = session->produced_id,
		.count = session->message.count,
		.cip = cip,
		.group = session->message.connected ? 0 : session->exchange.group,
	};

	encap_put_message(&reply, &message);
	return encap_end_reply(&reply, &session->header, ENCAP_OK);
}

static struct class3 *hear_class3(struct session *session)
{
	if (!session->message.connected)
		return NULL;
	return class3_hear(session->exchange.adapter->class3, session,
			   session->message.connection_id);
}

static size_t finish(struct session *session, struct class3 *class3, uint8_t *frame)
{
	const struct packer *reply = &session->exchange.reply;

	if (class3) {
		class3->count = session->message.count;
		class3->reply_size = reply->size;
		memcpy(class3->reply, reply->data, reply->size);
	}
	return wrap(session, reader_of(reply->data, reply->size), frame);
}

/* Its class 3 connection may have ended meanwhile. */
static void on_finished(void *context)
{
	struct session *session = context;
	uint8_t frame[ENCAP_MAX_FRAME];

	connection_finish(session->connection, frame, finish(session, hear_class3(session), frame));
}

static ssize_t send_data(struct session *session, struct reader data, bool stale, uint8_t *frame)
{
	struct cip_exchange *exchange = &session->exchange;
	struct encap_message *message = &session->message;
	size_t limit = CIP_MAX_MESSAGE;
	struct class3 *class3;

	if (!session->handle || session->header.session != session->handle)
		return fail(session, ENCAP_BAD_SESSION, frame);
	if (!encap_read_message(data, session->header.command == ENCAP_SEND_UNIT_DATA, message))
		return fail(session, ENCAP_BAD_DATA, frame);
	class3 = hear_class3(session);
	if (message->connected && !class3)
		return fail(session, ENCAP_BAD_DATA, frame);
	if (class3) {
		session->produced_id = class3->base.request.produced.id;
		limit = class3->base.request.produced.size - ENCAP_COUNT_BYTES;
		if (class3->reply_size && class3->count == message->count)
			return (ssize_t)wrap(session, reader_of(class3->reply, class3->reply_size),
					     frame);
	}

	exchange->origin.writer.epoch =
		stale ? STATION_EPOCH_PAST : station_epoch(exchange->adapter->station);
	exchange->connected = message->connected;
	exchange->port = message->port;
	return router_answer(exchange, message->cip, limit) ?
		       (ssize_t)finish(session, class3, frame) :
		       NET_PARKED;
}

static ssize_t serve(struct session *session, const struct stream_request *request, uint8_t *frame)
{
	struct reader data = reader_of(request->frame, request->size);

	session->header = encap_take_header(&data);
	if (session->header.length != data.left) {
		connection_close(session->connection);
		return fail(session, ENCAP_BAD_LENGTH, frame);
	}
	if (encap_is_ignored(&session->header))
		return NET_NO_REPLY;
	switch (session->header.command) {
	case ENCAP_REGISTER_SESSION:
		return register_session(session, data, frame);
	case ENCAP_UNREGISTER_SESSION:
		connection_close(session->connection);
		return NET_NO_REPLY;
	case ENCAP_SEND_RR_DATA:
	case ENCAP_SEND_UNIT_DATA:
		return send_data(session, data, request->stale, frame);
	default:
		return (ssize_t)discovery_answer(session->exchange.adapter, &session->header,
						 session->exchange.origin.local, frame);
	}
}

static ssize_t answer(void *context, const struct stream_request *request, uint8_t *reply)
{
	ssize_t size = serve(connection_state(request->connection), request, reply);

	/* Not before: it may begin an epoch, of which @request would know nothing. */
	io_catch_up(((struct adapter *)context)->io);
	return size;
}

static void opened(void *context, struct connection *connection)
{
	struct session *session = connection_state(connection);
	struct cip_exchange *exchange = &session->exchange;

	session->connection = connection;
	exchange->adapter = context;
	exchange->origin = (struct origin){
		.writer = { .protocol = STATION_ENIP,
			    .service = ENIP_NAME,
			    .peer = *connection_peer(connection),
			    .session = session },
		.local = ipv4_of_address(connection_local(connection)),
	};
	exchange->finished = on_finished;
	exchange->context = session;
	station_add_client(exchange->adapter->station, &session->listed, &exchange->origin.writer,
			   CLIENT_REQUESTING);
}

static void closed(void *context, struct connection *connection, enum stream_ending ending)
{
	struct session *session = connection_state(connection);
	struct adapter *adapter = context;

	router_abandon(&session->exchange);
	class3_end_session(adapter->class3, session);
	station_remove_client(&session->listed);
	if (ending == STREAM_ENDED)
		station_session_ended(adapter->station, session);
}

const struct stream_protocol enip_session_protocol = {
	.name = ENIP_NAME,
	.max_frame = ENCAP_MAX_FRAME,
	.state_size = sizeof(struct session),
	.tos = SOCKET_TOS(ENIP_EXPLICIT_DSCP),
	.measure = encap_measure,
	.answer = answer,
	.opened = opened,
	.closed = closed,
};
