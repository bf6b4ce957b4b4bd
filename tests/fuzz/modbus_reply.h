/* SPDX-License-Identifier: GPL-2.0 */
/* What the Modbus Application Protocol V1.1b3 demands of a reply, on any transport. */
#ifndef FUZZ_MODBUS_REPLY_H
#define FUZZ_MODBUS_REPLY_H

#include "tests/fuzz/script.h"

/* Checks the PDU @reply to @request, and returns whether that may have changed something. */
bool modbus_judge(struct reader request, struct reader reply);

#endif
