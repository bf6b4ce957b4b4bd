/* SPDX-License-Identifier: GPL-2.0 */
/* A module's HART modem, and a temperature transmitter that answers commands 0 to 3. */
#ifndef SIM_HART_H
#define SIM_HART_H

#include "common/rseries.h"

#define HART_REPLY_BYTES 64 /* more than the transmitter ever says */

/* The last transaction. Its outcome is known at once, and shown when the line would have it. */
struct hart_modem {
	uint64_t ends_ns; /* 0 if there has been none */
	size_t size; /* of the reply; 0 if none comes */
	uint8_t reply[HART_REPLY_BYTES];
};

/* Begins a transaction, in place of any other. @loop_ma is NULL if no device can hear it. */
void hart_send(struct hart_modem *modem, const uint8_t *frame, size_t size, const double *loop_ma,
	       uint64_t now_ns);

void hart_fill_mailbox(const struct hart_modem *modem, uint8_t mailbox[RSERIES_MAILBOX_BYTES],
		       uint64_t now_ns);

#endif
