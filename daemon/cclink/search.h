/* SPDX-License-Identifier: GPL-2.0 */
/* Node search and set-IP: an engineering tool finds the station, and gives it an address. */
#ifndef CCLINK_SEARCH_H
#define CCLINK_SEARCH_H

struct node;
struct search;

/* Logs the reason and returns NULL on failure. */
struct search *search_new(struct node *node);
void search_free(struct search *search);

#endif
