// SPDX-License-Identifier: GPL-2.0
#include "sim/control.h"

#include <errno.h>
#include <event2/bufferevent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/slots.h"
#include "common/unix_listener.h"
#include "sim/commands.h"

#define MAX_SESSIONS 64
#define MAX_UNSENT_ANSWER_BYTES 65536
#define MAX_WAIT_S 30
#define MAX_POLL_US 10000

struct session {
	struct control *control;
	unsigned int index;
	struct bufferevent *stream;
	struct event *poll;
	bool ended; /* no more will arrive */
	bool deaf; /* it has gone without waiting for its answers; its commands still count */
	bool overlong; /* the start of this line has been dropped */

	bool waiting; /* for the rail, on behalf of @invocation */
	struct invocation invocation;
	uint64_t until_cycle;
	uint64_t give_up_ns;
};

struct control {
	struct event_base *base;
	struct rack *rack;
	struct host *host;
	struct unix_listener *listener;
	struct session *sessions[MAX_SESSIONS];
};

static void end_session(struct session *session)
{
	session->control->sessions[session->index] = NULL;
	if (session->poll)
		event_free(session->poll);
	bufferevent_free(session->stream);
	free(session);
}

static struct evbuffer *answers(struct session *session)
{
	return bufferevent_get_output(session->stream);
}

static bool run(struct session *session, const struct rail_view *view)
{
	return command_run(&session->invocation, session->control->rack,
			   (struct moment){ view->status.cycle, monotonic_ns() }, answers(session));
}

static bool has_caught_up(const struct session *session, const struct rail_view *view)
{
	for_each_slot(slot, session->invocation.changes ? view->starting : 0) {
		if (rack_answers(session->control->rack, slot))
			return false;
	}
	return view->status.cycle >= session->until_cycle && view->status.state != IORAIL_SCANNING;
}

/* Answers if the rail has caught up, and otherwise looks again soon. */
static void try_to_answer(struct session *session, const struct rail_view *view)
{
	const struct invocation *invocation = &session->invocation;
	bool caught_up = session->control->host->blind || has_caught_up(session, view);

	if (!caught_up && monotonic_ns() < session->give_up_ns) {
		struct timeval pause = { .tv_usec = MIN(view->status.cycle_us / 2, MAX_POLL_US) };

		evtimer_add(session->poll, &pause);
		return;
	}
	if (!caught_up)
		command_error(answers(session), "%sthe rail has not caught up in %d s",
			      invocation->changes ? "done, but " : "", MAX_WAIT_S);
	else if (invocation->changes)
		evbuffer_add(answers(session), "ok", 2);
	else
		run(session, view);
	evbuffer_add(answers(session), "\n", 1);
	session->waiting = false;
}

/* Returns false if it has written an error instead. */
static bool begin_command(struct session *session, char *line, size_t length)
{
	struct invocation *invocation = &session->invocation;
	struct host *host = session->control->host;
	struct rail_view view;

	if (session->overlong || length > COMMAND_MAX_LINE)
		return command_error(answers(session), "expected a line of at most %d bytes",
				     COMMAND_MAX_LINE);
	if (strlen(line) != length)
		return command_error(answers(session), "expected text, not a NUL byte");
	if (!command_parse(line, invocation, answers(session)))
		return false;

	host->ops->catch_up(host, &view);
	if (invocation->changes) {
		if (!run(session, &view))
			return false;
		host->ops->changed(host);
		host->ops->catch_up(host, &view);
	}
	session->waiting = true;
	session->until_cycle =
		invocation->cycles ? view.status.cycle + host->lag + invocation->cycles : 0;
	session->give_up_ns = monotonic_ns() + MAX_WAIT_S * NS_PER_S;
	try_to_answer(session, &view);
	return true;
}

/* The next whole line, which the caller frees; or NULL. */
static char *next_line(struct session *session, size_t *length)
{
	struct evbuffer *input = bufferevent_get_input(session->stream);
	char *line = evbuffer_readln(input, length, EVBUFFER_EOL_CRLF);
	size_t rest = evbuffer_get_length(input);

	if (!line && rest > COMMAND_MAX_LINE + 1) {
		session->overlong = true;
		evbuffer_drain(input, rest);
	}
	return line;
}

/* Does all that can be done for a session now, which may be to end it. */
static void advance(struct session *session)
{
	struct evbuffer *output = answers(session);
	size_t length;
	char *line;

	/* Reading resumes when the lines that have arrived are done, which bounds their number. */
	bufferevent_disable(session->stream, EV_READ);
	while (!session->waiting) {
		if (session->deaf) {
			evbuffer_unfreeze(output, 1);
			evbuffer_drain(output, evbuffer_get_length(output));
		}
		if (evbuffer_get_length(output) > MAX_UNSENT_ANSWER_BYTES)
			return;
		line = next_line(session, &length);
		if (!line) {
			if (!session->ended)
				bufferevent_enable(session->stream, EV_READ);
			else if (!evbuffer_get_length(output))
				end_session(session);
			return;
		}
		if (!begin_command(session, line, length))
			evbuffer_add(output, "\n", 1);
		session->overlong = false;
		free(line);
	}
}

static void on_poll(int fd, short what, void *argument)
{
	struct session *session = argument;
	struct host *host = session->control->host;
	struct rail_view view;

	(void)fd;
	(void)what;
	host->ops->catch_up(host, &view);
	try_to_answer(session, &view);
	advance(session);
}

static void on_progress(struct bufferevent *stream, void *session)
{
	(void)stream;
	advance(session);
}

static void on_end(struct bufferevent *stream, short what, void *argument)
{
	struct evbuffer *input = bufferevent_get_input(stream);
	struct session *session = argument;

	if (what & BEV_EVENT_WRITING) {
		session->deaf = true;
	} else if (!session->ended) {
		session->ended = true;
		/* The last line need not have its end. */
		if (evbuffer_get_length(input) || session->overlong) {
			evbuffer_unfreeze(input, 0);
			evbuffer_add(input, "\n", 1);
		}
	}
	advance(session);
}

static void on_accepted(int fd, void *context)
{
	static const char full[] = "error: the control socket takes 64 connections at most\n";
	struct control *control = context;
	struct session *session = NULL;
	unsigned int index = 0;

	while (index < MAX_SESSIONS && control->sessions[index])
		index++;
	if (index < MAX_SESSIONS)
		session = calloc(1, sizeof(*session));
	else
		send(fd, full, strlen(full), MSG_NOSIGNAL);
	if (session)
		session->stream = bufferevent_socket_new(control->base, fd, BEV_OPT_CLOSE_ON_FREE);
	if (!session || !session->stream) {
		free(session);
		close(fd);
		return;
	}
	control->sessions[index] = session;
	session->control = control;
	session->index = index;
	session->poll = evtimer_new(control->base, on_poll, session);
	bufferevent_setcb(session->stream, on_progress, on_progress, on_end, session);
	if (!session->poll || bufferevent_enable(session->stream, EV_READ) < 0)
		end_session(session);
}

struct control *control_open(struct event_base *base, const char *path, struct rack *rack,
			     struct host *host)
{
	struct control *control = malloc(sizeof(*control));

	if (!control) {
		log_line("cannot open the control socket: %s", strerror(ENOMEM));
		return NULL;
	}
	*control = (struct control){ .base = base, .rack = rack, .host = host };
	control->listener = unix_listener_open(base, path, SOCK_STREAM, on_accepted, control);
	if (control->listener)
		return control;
	free(control);
	return NULL;
}

void control_close(struct control *control)
{
	if (!control)
		return;
	unix_listener_close(control->listener);
	for (unsigned int i = 0; i < MAX_SESSIONS; i++) {
		if (control->sessions[i])
			end_session(control->sessions[i]);
	}
	free(control);
}
