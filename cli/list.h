/* SPDX-License-Identifier: GPL-2.0 */
#ifndef CLI_LIST_H
#define CLI_LIST_H

#include "cli/view.h"

/* Prints the rail and its modules as `iorailctl list` does. */
void print_rack(const struct view *view, bool json);

#endif
