// SPDX-License-Identifier: GPL-2.0
/* The queue before the worker that hashes passwords and stores the credentials. */
#include "daemon/http/internal.h"
#include "daemon/worker.h"

#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#define MAX_CHORES 8
#define WORKER_NICENESS 5

static void work(void *context)
{
	struct http_server *server = context;
	struct exchange *exchange = server->working;

	pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){ 0 });
	setpriority(PRIO_PROCESS, (id_t)gettid(), WORKER_NICENESS);
	server->draft_stored = exchange->chore->work(exchange, &server->draft);
	if (server->draft_stored)
		exchange->error =
			credentials_save(server->station_config->state_dir, &server->draft);
}

/* The other of two redundant couplers may have stored them. What we store, on_finished() takes. */
void chores_follow_credentials(struct http_server *server)
{
	const char *state_dir = server->station_config->state_dir;
	uint64_t stamp = credentials_stamp(state_dir);
	struct credentials stored;

	if (stamp == server->credentials_stamp ||
	    (server->working && !server->working->chore->only_reads))
		return;
	server->credentials_stamp = stamp;
	credentials_load(state_dir, &stored);
	if (strcmp(stored.password_hash, server->credentials.password_hash) != 0)
		logins_close_others(&server->logins, NULL);
	server->credentials = stored;
}

static void start_next(struct http_server *server)
{
	if (worker_is_busy(server->worker) || TAILQ_EMPTY(&server->chores))
		return;
	chores_follow_credentials(server);
	server->working = TAILQ_FIRST(&server->chores);
	server->draft = server->credentials;
	worker_start(server->worker);
}

static void on_finished(void *context)
{
	struct http_server *server = context;
	struct exchange *exchange = server->working;

	server->working = NULL;
	TAILQ_REMOVE(&server->chores, exchange, queue);
	if (server->draft_stored && !exchange->error)
		server->credentials = server->draft;
	if (exchange->error)
		reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "failed",
			    "That cannot be stored, and nothing was changed: %s.",
			    strerror(-exchange->error));
	else
		exchange->chore->finish(exchange);
	exchange_resume(exchange);
	start_next(server);
}

bool chores_init(struct http_server *server)
{
	TAILQ_INIT(&server->chores);
	server->worker = worker_new(server->loop, work, on_finished, server);
	return server->worker;
}

bool chores_have_room(struct exchange *exchange)
{
	const struct exchange *waiting;
	unsigned int count = 0;

	TAILQ_FOREACH(waiting, &exchange->server->chores, queue)
		count++;
	if (count < MAX_CHORES || exchange_is_local(exchange))
		return true;
	reply_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "overloaded",
		    "Too many logins are waiting. Try again.");
	reply_header(exchange, MHD_HTTP_HEADER_RETRY_AFTER, "1");
	return false;
}

void chore_begin(struct exchange *exchange, const struct chore *chore)
{
	exchange->chore = chore;
	TAILQ_INSERT_TAIL(&exchange->server->chores, exchange, queue);
	exchange_park(exchange);
	start_next(exchange->server);
}
