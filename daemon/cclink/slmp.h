/* SPDX-License-Identifier: GPL-2.0 */
/* The SLMP server, on TCP and UDP. */
#ifndef CCLINK_SLMP_H
#define CCLINK_SLMP_H

#include <stdio.h>

struct node;
struct slmp;

/* Logs the reason and returns NULL on failure. */
struct slmp *slmp_new(struct node *node);
void slmp_free(struct slmp *slmp);

/* As a service's describe(). */
void slmp_describe(const struct slmp *slmp, FILE *line);

#endif
