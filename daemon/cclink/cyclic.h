/* SPDX-License-Identifier: GPL-2.0 */
/* The remote station's cyclic exchange with its master. */
#ifndef CCLINK_CYCLIC_H
#define CCLINK_CYCLIC_H

struct node;
struct cyclic;

/* Logs the reason and returns NULL on failure. */
struct cyclic *cyclic_new(struct node *node);
void cyclic_free(struct cyclic *cyclic);

#endif
