// SPDX-License-Identifier: GPL-2.0
/*
 * The servers in daemon/net/, under a protocol whose slow requests last as long as a test likes.
 * A frame is one letter, and is its own reply: 'p' parks, 'n' gets none, and 'c' closes.
 */
#include "common/clock.h"
#include "daemon/loop.h"
#include "daemon/net/datagram.h"
#include "daemon/net/socket.h"
#include "daemon/net/stream.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#define PATIENCE_NS (60 * NS_PER_S)
#define MAX_PARKED 2
#define BYSTANDERS 70 /* enough for the server to use its crowd */
#define MAX_CLIENTS (BYSTANDERS + 4)

struct bench {
	struct event_base *loop;
	struct stream_config config;
	struct stream_server *stream;
	struct datagram_server *datagrams;
	int clients[MAX_CLIENTS];
	unsigned int client_count;

	struct connection *parked;
	struct datagram_request *parked_datagrams[MAX_PARKED + 1];
	unsigned int answered, stale, abandoned, endings[2];
	unsigned int parked_count;
};

#define run_until(bench, condition)                                                                \
	for (uint64_t deadline = monotonic_ns() + PATIENCE_NS; !(condition);                       \
	     assert_true(monotonic_ns() < deadline))                                               \
	run_briefly(bench)

static void run_briefly(struct bench *bench)
{
	event_base_loopexit(bench->loop, &(struct timeval){ .tv_usec = 1000 });
	event_base_dispatch(bench->loop);
}

static ssize_t measure(const uint8_t *data, size_t size)
{
	(void)data;
	return size > 0;
}

static ssize_t answer(void *context, const struct stream_request *request, uint8_t *reply)
{
	struct bench *bench = context;

	bench->answered++;
	bench->stale += request->stale;
	*reply = *request->frame;
	if (*reply == 'c')
		connection_close(request->connection);
	if (*reply != 'p')
		return *reply == 'n' ? NET_NO_REPLY : 1;
	bench->parked = request->connection;
	return NET_PARKED;
}

static void opened(void *context, struct connection *connection)
{
	const struct bench *bench = context;

	assert_int_equal(*(long *)connection_state(connection), 0);
	*(long *)connection_state(connection) = -1;
	assert_memory_equal(connection_local(connection), stream_server_address(bench->stream),
			    sizeof(struct sockaddr_in));
}

static void closed(void *context, struct connection *connection, enum stream_ending ending)
{
	struct bench *bench = context;

	assert_int_equal(*(long *)connection_state(connection), -1);
	bench->endings[ending]++;
}

static ssize_t answer_datagram(void *context, struct datagram_request *request, uint8_t *reply)
{
	struct bench *bench = context;

	*reply = *request->frame;
	if (*reply != 'p')
		return 1;
	bench->parked_datagrams[bench->parked_count++] = request;
	return NET_PARKED;
}

static void abandon(void *context, struct datagram_request *request)
{
	(void)request;
	((struct bench *)context)->abandoned++;
}

static int set_up(void **state)
{
	static const struct stream_protocol stream = {
		.name = "stream",
		.max_frame = 1,
		.state_size = sizeof(long),
		.measure = measure,
		.answer = answer,
		.opened = opened,
		.closed = closed,
	};
	static const struct datagram_protocol datagram = {
		.name = "datagram",
		.max_frame = 1,
		.max_parked = MAX_PARKED,
		.answer = answer_datagram,
		.abandon = abandon,
	};
	struct bench *bench = *state = calloc(1, sizeof(*bench));

	if (!bench || !net_address_parse("127.0.0.1", 0, &bench->config.address))
		return -1;
	bench->loop = loop_new();
	bench->config.max_connections = MAX_CLIENTS;
	bench->stream = stream_server_new(bench->loop, &bench->config, &stream, bench);
	bench->datagrams =
		datagram_server_new(bench->loop, &bench->config.address, &datagram, bench);
	return bench->stream && bench->datagrams ? 0 : -1;
}

static int tear_down(void **state)
{
	struct bench *bench = *state;

	while (bench->client_count)
		close(bench->clients[--bench->client_count]);
	stream_server_free(bench->stream);
	datagram_server_free(bench->datagrams);
	event_base_free(bench->loop);
	free(bench);
	return 0;
}

static void say(int client, const char *text)
{
	assert_int_equal(send(client, text, strlen(text), 0), strlen(text));
}

static int call(struct bench *bench, int type, const char *text)
{
	const union net_address *address = type == SOCK_STREAM ?
						   stream_server_address(bench->stream) :
						   datagram_server_address(bench->datagrams);
	int client = bench->clients[bench->client_count++] = socket(AF_INET, type, 0);

	assert_int_equal(connect(client, &address->any, net_address_size(address)), 0);
	say(client, text);
	return client;
}

/* A '.' stands for the end of the stream. */
static void hear(struct bench *bench, int client, const char *text)
{
	for (; *text; text++) {
		char letter = '.';

		run_until(bench, input_is_waiting(client));
		assert_true(recv(client, &letter, 1, 0) >= 0);
		assert_int_equal(letter, *text);
	}
}

static int set_up_crowd(void **state)
{
	struct bench *bench;

	if (set_up(state) < 0)
		return -1;
	bench = *state;
	for (unsigned int i = 0; i < BYSTANDERS; i++)
		hear(bench, call(bench, SOCK_STREAM, "x"), "x");
	bench->answered = 0;
	return 0;
}

static void finish(struct bench *bench)
{
	run_until(bench, bench->parked);
	connection_finish(bench->parked, (const uint8_t *)"P", 1);
	bench->parked = NULL;
}

static void a_parked_request_holds_back_only_those_behind_it(void **state)
{
	struct bench *bench = *state;
	int slow = call(bench, SOCK_STREAM, "apbnp");

	hear(bench, slow, "a");
	say(slow, "d");
	hear(bench, call(bench, SOCK_STREAM, "xy"), "xy");
	assert_int_equal(bench->answered, 4);
	assert_false(input_is_waiting(slow));
	finish(bench);
	finish(bench);
	hear(bench, slow, "PbPd");
}

static void more_than_a_buffer_may_wait_behind_it_and_go_stale(void **state)
{
	struct bench *bench = *state;
	int client = call(bench, SOCK_STREAM, "p");
	char backlog[201] = "";

	say(client, memset(backlog, 'a', sizeof(backlog) - 1));
	hear(bench, call(bench, SOCK_STREAM, "x"), "x");
	run_until(bench, bench->parked);
	stream_server_mark_stale(bench->stream);
	finish(bench);
	hear(bench, client, "P");
	hear(bench, client, backlog);
	say(client, "b");
	hear(bench, client, "b");
	assert_int_equal(bench->stale, 200);
}

static void a_client_that_has_finished_sending_still_gets_its_replies(void **state)
{
	struct bench *bench = *state;
	int client = call(bench, SOCK_STREAM, "pa");

	shutdown(client, SHUT_WR);
	hear(bench, call(bench, SOCK_STREAM, "x"), "x");
	finish(bench);
	hear(bench, client, "Pa.");
}

static void a_client_that_goes_while_parked_is_given_up(void **state)
{
	struct bench *bench = *state;
	int client = call(bench, SOCK_STREAM, "pa");

	shutdown(client, SHUT_RDWR);
	run_until(bench, bench->endings[STREAM_ENDED]);
	assert_int_equal(bench->answered, 1);
}

static void a_parked_client_is_not_idle(void **state)
{
	struct bench *bench = *state;
	int client = call(bench, SOCK_STREAM, "p");

	run_until(bench, bench->parked);
	stream_server_set_idle_timeout(bench->stream, 20);
	hear(bench, call(bench, SOCK_STREAM, ""), ".");
	assert_int_equal(bench->endings[STREAM_ENDED], 1);
	finish(bench);
	hear(bench, client, "P.");
}

static void the_protocol_may_close_after_its_reply(void **state)
{
	struct bench *bench = *state;

	hear(bench, call(bench, SOCK_STREAM, "acb"), "ac.");
	assert_int_equal(bench->answered, 2);
	assert_int_equal(bench->endings[STREAM_ENDED], 1);
}

static void a_restart_dismisses_everyone_and_holds_newcomers_back(void **state)
{
	struct bench *bench = *state;
	int client = call(bench, SOCK_STREAM, "pa");
	int newcomer;

	finish(bench);
	stream_server_restart(bench->stream);
	newcomer = call(bench, SOCK_STREAM, "b");
	stream_server_mark_stale(bench->stream);
	hear(bench, client, "P.");
	assert_int_equal(bench->endings[STREAM_DISMISSED], 1);
	hear(bench, call(bench, SOCK_DGRAM, "x"), "x");
	assert_int_equal(bench->answered, 1);
	stream_server_resume(bench->stream);
	hear(bench, newcomer, "b");
	assert_int_equal(bench->stale, 0);
}

static void a_restart_that_never_ends_holds_them_for_two_seconds(void **state)
{
	struct bench *bench = *state;
	uint64_t start = monotonic_ns();

	stream_server_restart(bench->stream);
	hear(bench, call(bench, SOCK_STREAM, "a"), "a");
	assert_true(monotonic_ns() - start >= 1990 * NS_PER_MS);
}

static void datagrams_are_dropped_only_when_every_place_is_parked(void **state)
{
	struct bench *bench = *state;
	int client = call(bench, SOCK_DGRAM, "p");

	say(client, "p");
	say(client, "a");
	hear(bench, client, "a");
	say(client, "p");
	say(client, "b");
	run_until(bench, bench->parked_count == MAX_PARKED + 1);
	hear(bench, call(bench, SOCK_STREAM, "x"), "x");
	datagram_finish(bench->parked_datagrams[1], (const uint8_t *)"P", 1);
	say(client, "d");
	hear(bench, client, "Pd");

	datagram_server_free(bench->datagrams);
	bench->datagrams = NULL;
	assert_int_equal(bench->abandoned, 2);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
#define IN_A_CROWD(name)                                                                           \
	((struct CMUnitTest){ #name "_in_a_crowd", name, set_up_crowd, tear_down, NULL })

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_parked_request_holds_back_only_those_behind_it),
		TEST(more_than_a_buffer_may_wait_behind_it_and_go_stale),
		TEST(a_client_that_has_finished_sending_still_gets_its_replies),
		TEST(a_client_that_goes_while_parked_is_given_up),
		TEST(a_parked_client_is_not_idle),
		TEST(the_protocol_may_close_after_its_reply),
		TEST(a_restart_dismisses_everyone_and_holds_newcomers_back),
		TEST(a_restart_that_never_ends_holds_them_for_two_seconds),
		TEST(datagrams_are_dropped_only_when_every_place_is_parked),
		IN_A_CROWD(a_parked_request_holds_back_only_those_behind_it),
		IN_A_CROWD(more_than_a_buffer_may_wait_behind_it_and_go_stale),
		IN_A_CROWD(a_client_that_has_finished_sending_still_gets_its_replies),
		IN_A_CROWD(a_client_that_goes_while_parked_is_given_up),
		IN_A_CROWD(the_protocol_may_close_after_its_reply),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
