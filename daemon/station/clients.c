// SPDX-License-Identifier: GPL-2.0
/* Who is connected, so that one protocol can tell of another's clients. */
#include "daemon/station/internal.h"

void station_add_client(struct station *station, struct station_client *client,
			const struct station_writer *writer, enum client_role role)
{
	*client = (struct station_client){ .writer = writer, .role = role };
	clock_gettime(CLOCK_REALTIME, &client->since);
	LIST_INSERT_HEAD(&station->clients, client, link);
	if (role != CLIENT_REQUESTING)
		station->cyclic_protocols |= 1U << writer->protocol;
}

void station_remove_client(struct station_client *client)
{
	LIST_REMOVE(client, link);
}

const struct station_client *station_clients(const struct station *station)
{
	return LIST_FIRST(&station->clients);
}

struct cyclic_status station_cyclic_status(const struct station *station,
					   enum station_protocol protocol)
{
	struct cyclic_status status = {
		.role = CLIENT_REQUESTING,
		.ever_connected = station->cyclic_protocols & 1U << protocol,
	};

	for (const struct station_client *client = station_clients(station); client;
	     client = LIST_NEXT(client, link)) {
		if (client->writer->protocol != protocol)
			continue;
		if (client->role > status.role)
			status.role = client->role;
		status.running |= client->role == CLIENT_RUNNING_MASTER ||
				  (client->role == CLIENT_WATCHING && !client->stopped);
	}
	return status;
}
