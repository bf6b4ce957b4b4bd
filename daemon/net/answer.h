/* SPDX-License-Identifier: GPL-2.0 */
/* What a protocol's answer() may return in place of a reply's size. */
#ifndef NET_ANSWER_H
#define NET_ANSWER_H

#include <sys/types.h>

#define NET_NO_REPLY ((ssize_t)0)
#define NET_PARKED ((ssize_t)-1) /* the reply will be given later, from the loop */

#endif
