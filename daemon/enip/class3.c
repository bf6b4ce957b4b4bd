// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/class3.h"

#include "common/log.h"
#include "daemon/loop.h"

#include <stdlib.h>

struct class3_table {
	struct adapter *adapter;
	unsigned int size, count;
	struct class3 connections[];
};

static void on_timeout(int fd, short what, void *context)
{
	struct class3 *connection = context;
	struct adapter *adapter = connection->table->adapter;

	(void)fd;
	(void)what;
	adapter->counters[COUNT_TIMEOUTS]++;
	class3_close(&connection->base);
	adapter_log(adapter, &connection->base, "timed out");
}

struct class3_table *class3_table_new(struct adapter *adapter)
{
	unsigned int size = adapter->config->max_class3_connections;
	struct class3_table *table = calloc(1, sizeof(*table) + size * sizeof(struct class3));

	while (table && table->size < size) {
		struct class3 *connection = &table->connections[table->size++];

		connection->table = table;
		connection->timeout = evtimer_new(adapter->loop, on_timeout, connection);
		if (!connection->timeout) {
			class3_table_free(table);
			table = NULL;
		}
	}
	if (table)
		table->adapter = adapter;
	else
		log_line("out of memory");
	return table;
}

void class3_table_free(struct class3_table *table)
{
	for (unsigned int i = 0; table && i < table->size; i++)
		loop_free_event(table->connections[i].timeout);
	free(table);
}

unsigned int class3_count(const struct class3_table *table)
{
	return table->count;
}

bool class3_open(struct class3_table *table, struct forward_open *request,
		 const struct terms *terms, const struct origin *origin, struct refusal *refusal)
{
	struct class3 *connection = table->connections;

	if (table->count == table->size)
		return refuse(refusal, CIP_OUT_OF_CONNECTIONS,
			      "all %u class 3 connections are in use; raise max_class3_connections",
			      table->size);
	while (connection->base.open)
		connection++;
	adapter_open(table->adapter, &connection->base, request, terms, origin);
	connection->base.origin.writer.service = ENIP_NAME "/class3";
	connection->reply_size = 0;
	loop_add_timer(connection->timeout, adapter_first_timeout_ns(&connection->base));
	table->count++;
	adapter_show(table->adapter);
	return true;
}

struct cip_connection *class3_find(struct class3_table *table, const struct triad *triad)
{
	for (unsigned int i = 0; i < table->size; i++) {
		struct cip_connection *connection = &table->connections[i].base;

		if (connection->open && same_triad(&connection->request.triad, triad))
			return connection;
	}
	return NULL;
}

void class3_close(struct cip_connection *connection)
{
	struct class3 *whole = (struct class3 *)connection;

	event_del(whole->timeout);
	adapter_close(connection);
	whole->table->count--;
	adapter_show(whole->table->adapter);
}

static bool belongs_to(const struct cip_connection *connection, const void *session)
{
	return connection->open && connection->origin.writer.session == session;
}

void class3_end_session(struct class3_table *table, const void *session)
{
	for (unsigned int i = 0; i < table->size; i++) {
		if (belongs_to(&table->connections[i].base, session))
			class3_close(&table->connections[i].base);
	}
}

struct class3 *class3_hear(struct class3_table *table, const void *session, uint32_t id)
{
	for (unsigned int i = 0; i < table->size; i++) {
		struct class3 *connection = &table->connections[i];

		if (belongs_to(&connection->base, session) &&
		    connection->base.request.consumed.id == id) {
			loop_add_timer(connection->timeout, connection->base.terms.timeout_ns);
			return connection;
		}
	}
	return NULL;
}
