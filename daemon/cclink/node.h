/* SPDX-License-Identifier: GPL-2.0 */
/* What the cyclic exchange, the node search and SLMP share. */
#ifndef CCLINK_NODE_H
#define CCLINK_NODE_H

#include "daemon/cclink/config.h"
#include "daemon/cclink/identity.h"
#include "daemon/station/link_map.h"
#include "daemon/station/station.h"

#include <arpa/inet.h>

#define CCLINK_NAME "cclink"
#define NODE_LINE_BYTES 200

struct node {
	struct event_base *loop;
	struct station *station;
	const struct cclink_config *config;
	struct cclink_identity identity;
	/* As of node_refresh(), and for as long as a view lasts: */
	const struct image_view *view;
	struct station_status status;
	unsigned int stations; /* that it occupies; 0 unless the rack is running, and fits */
	struct link_map map; /* of the rack that last ran */
	uint64_t mapped_serial;
	struct {
		uint64_t second_ends_ns;
		unsigned int lines;
		char last[NODE_LINE_BYTES];
	} log;
};

void node_init(struct node *node, struct event_base *loop, struct station *station,
	       const struct cclink_config *config);

/* Takes a view of the station, and maps its rack if that is a new one. */
void node_refresh(struct node *node);

/* Copies a link device from that view. This needs @stations. */
void node_read(const struct node *node, enum direction direction, enum link_area area,
	       uint8_t device[LINK_MAX_BYTES]);

/* Puts @values for @range of RY or RWw in a copy of that view's outputs. Returns their slots. */
uint64_t node_overlay(const struct node *node, enum link_area area, struct bit_range range,
		      const uint8_t *values, uint8_t *image);

/* Whether the host has this very address. */
bool node_has_address(const struct node *node, uint32_t address);

/* For what a peer can cause at will: not the same line twice running, nor too many at once. */
void node_log(struct node *node, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Returns @text. */
const char *node_format_address(uint32_t address, char text[INET_ADDRSTRLEN]);

#endif
