/* SPDX-License-Identifier: GPL-2.0 */
/* A rail's events as lines of text or JSON. */
#ifndef CLI_EVENT_H
#define CLI_EVENT_H

#include <jansson.h>
#include <linux/iorail_types.h>
#include <stdbool.h>
#include <stdint.h>

/* Parses a list such as "input,fault" into IORAIL_EVENT_* bits. Returns 0 or EXIT_USAGE. */
int parse_event_kinds(const char *text, uint32_t *kinds);

/* A new object with what @event says; for inputs and outputs, their raw bytes. */
json_t *event_details(const struct iorail_event *event);

/* Prints a line of @event's time and kind, then @details, which it frees. Kind 0 is "ready". */
void print_event(const struct iorail_event *event, json_t *details, bool json);

#endif
