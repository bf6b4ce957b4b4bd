// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/node.h"

#include "common/clock.h"
#include "common/log.h"
#include "daemon/station/identity.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define LINES_PER_SECOND 50

void node_init(struct node *node, struct event_base *loop, struct station *station,
	       const struct cclink_config *config)
{
	const struct profile *profile = station_config(station)->profile;

	*node = (struct node){
		.loop = loop,
		.station = station,
		.config = config,
		.identity = { .type_name = profile->cclink_name,
			      .model = config->model_code,
			      .vendor = (uint16_t)config->vendor_code,
			      .version = IDENTITY_MAJOR_REVISION },
		.mapped_serial = UINT64_MAX,
	};
	if (config->model_code == CCLINK_MODEL_OF_PROFILE)
		node->identity.model = profile->identity.model_number;
	node_refresh(node);
}

static void map_rack(struct node *node)
{
	const struct station_status *status = &node->status;
	struct link_map *map = &node->map;

	node->mapped_serial = status->layout_serial;
	if (link_map_compile(map, status->layout, status->modules, node->config->stations))
		log_line(CCLINK_NAME ": occupies %u station%s", map->stations,
			 map->stations == 1 ? "" : "s");
	else
		log_line(CCLINK_NAME ": %s; no link device is served", map->fault_text);
}

void node_refresh(struct node *node)
{
	node->view = station_view(node->station);
	station_status(node->station, &node->status);
	if (node->view->live && node->mapped_serial != node->status.layout_serial)
		map_rack(node);
	node->stations = node->view->live ? node->map.stations : 0;
}

void node_read(const struct node *node, enum direction direction, enum link_area area,
	       uint8_t device[LINK_MAX_BYTES])
{
	link_map_read(&node->map, node->status.layout, direction, area, node->view->data[direction],
		      device);
}

uint64_t node_overlay(const struct node *node, enum link_area area, struct bit_range range,
		      const uint8_t *values, uint8_t *image)
{
	return link_map_write(&node->map, node->status.layout, node->status.paired_slots, area,
			      range, values, image);
}

bool node_has_address(const struct node *node, uint32_t address)
{
	const struct host_address *entry = host_address_find(&node->status.network->host, address);

	return entry && entry->address == address;
}

void node_log(struct node *node, const char *format, ...)
{
	char line[NODE_LINE_BYTES] = "";
	uint64_t now = monotonic_ns();
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	if (now >= node->log.second_ends_ns) {
		node->log.second_ends_ns = now + NS_PER_S;
		node->log.lines = 0;
	}
	if (strcmp(line, node->log.last) == 0 || node->log.lines == LINES_PER_SECOND)
		return;
	memcpy(node->log.last, line, sizeof(line));
	log_line(CCLINK_NAME ": %s", line);
	if (++node->log.lines == LINES_PER_SECOND)
		log_line(CCLINK_NAME ": further lines are left out for up to a second");
}

const char *node_format_address(uint32_t address, char text[INET_ADDRSTRLEN])
{
	const struct in_addr wire = { htonl(address) };

	return inet_ntop(AF_INET, &wire, text, INET_ADDRSTRLEN);
}
