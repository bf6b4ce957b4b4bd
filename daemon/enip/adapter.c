// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/adapter.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/enip/class3.h"
#include "daemon/enip/io.h"

#include <arpa/inet.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/random.h>

#define FIRST_TIMEOUT_NS (10 * NS_PER_S)
#define LINES_PER_SECOND 100

void adapter_init(struct adapter *adapter, struct event_base *loop, struct station *station,
		  const struct enip_config *config)
{
	*adapter = (struct adapter){
		.loop = loop,
		.station = station,
		.config = config,
		.identity = &station_config(station)->profile->identity,
		.nameplate = identity_nameplate(station_config(station)),
	};
	/* Soon after a boot the kernel may have none to give, and outputs must not wait for it. */
	if (getrandom(adapter->random, sizeof(adapter->random), GRND_NONBLOCK) < 0) {
		uint64_t seed = monotonic_ns() ^ adapter->nameplate.serial;

		for (size_t i = 0; i < 3; i++, seed >>= 16)
			adapter->random[i] = (unsigned short)seed;
	}
	adapter->last_id = (uint32_t)jrand48(adapter->random);
}

uint32_t adapter_new_id(struct adapter *adapter)
{
	return ++adapter->last_id ?: ++adapter->last_id;
}

void adapter_open(struct adapter *adapter, struct cip_connection *connection,
		  struct forward_open *request, const struct terms *terms,
		  const struct origin *origin)
{
	static const enum client_role roles[] = {
		[KIND_EXCLUSIVE_OWNER] = CLIENT_IDLE_MASTER,
		[KIND_INPUT_ONLY] = CLIENT_WATCHING,
		[KIND_LISTEN_ONLY] = CLIENT_WATCHING,
		[KIND_CLASS_3] = CLIENT_REQUESTING,
	};

	request->consumed.id = adapter_new_id(adapter);
	*connection = (struct cip_connection){
		.open = true,
		.request = *request,
		.terms = *terms,
		.origin = *origin,
	};
	connection->request.path = reader_of(NULL, 0);
	station_add_client(adapter->station, &connection->listed, &connection->origin.writer,
			   roles[terms->kind]);
}

void adapter_close(struct cip_connection *connection)
{
	connection->open = false;
	station_remove_client(&connection->listed);
}

uint64_t adapter_first_timeout_ns(const struct cip_connection *connection)
{
	return MAX(connection->terms.timeout_ns, FIRST_TIMEOUT_NS);
}

void adapter_show(struct adapter *adapter)
{
	struct io_summary io = io_summarize(adapter->io);
	enum iorail_pattern pattern = IORAIL_PATTERN_AUTO;

	if (io.timed_out)
		pattern = IORAIL_PATTERN_FLASHING_RED;
	else if (io.count || class3_count(adapter->class3))
		pattern = IORAIL_PATTERN_GREEN;
	station_show(adapter->station, IORAIL_LAMP_ACTIVE, pattern);
}

static void begin_second_if_due(struct adapter *adapter)
{
	uint64_t now = monotonic_ns();

	if (now < adapter->log.second_ends_ns)
		return;
	if (adapter->log.lost)
		log_line(ENIP_NAME ": %u lines about connections were left out", adapter->log.lost);
	memset(&adapter->log, 0, sizeof(adapter->log));
	adapter->log.second_ends_ns = now + NS_PER_S;
}

static bool may_log(struct adapter *adapter)
{
	begin_second_if_due(adapter);
	if (adapter->log.lines++ < LINES_PER_SECOND)
		return true;
	adapter->log.lost++;
	return false;
}

static const char *format_peer(const struct origin *origin, char text[INET_ADDRSTRLEN])
{
	return inet_ntop(AF_INET, &origin->writer.peer.v4.sin_addr, text, INET_ADDRSTRLEN);
}

void adapter_log(struct adapter *adapter, const struct cip_connection *connection,
		 const char *format, ...)
{
	char peer[INET_ADDRSTRLEN], text[REFUSAL_TEXT];
	va_list arguments;

	if (!may_log(adapter))
		return;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	log_line(ENIP_NAME ": %s connection of %s: %s",
		 connection_kind_name(connection->terms.kind),
		 format_peer(&connection->origin, peer), text);
}

/* A scanner asks again and again, often many times in a second. */
void adapter_log_refusal(struct adapter *adapter, const struct origin *origin,
			 const struct refusal *refusal)
{
	char peer[INET_ADDRSTRLEN], line[sizeof(adapter->log.last_refusal)];

	snprintf(line, sizeof(line), "refused a connection of %s (0x%0*X): %s",
		 format_peer(origin, peer), refusal->cause ? 4 : 2,
		 (unsigned int)refusal->cause ?: refusal->status, refusal->text);
	begin_second_if_due(adapter);
	if (strcmp(line, adapter->log.last_refusal) == 0 || !may_log(adapter))
		return;
	memcpy(adapter->log.last_refusal, line, sizeof(line));
	log_line(ENIP_NAME ": %s", line);
}
