/* SPDX-License-Identifier: GPL-2.0 */
/* Judging a Forward_Open by what the station offers, apart from the connections that are open. */
#ifndef ENIP_ADMISSION_H
#define ENIP_ADMISSION_H

#include "daemon/enip/forward.h"
#include "daemon/station/assemblies.h"

#define REFUSAL_TEXT 400

struct refusal {
	enum cip_status status;
	enum cip_cause cause;
	bool has_size; /* that would do, as a second word of extended status */
	uint16_t size;
	char text[REFUSAL_TEXT]; /* what was asked, and what would be right */
};

/* Fills in @refusal as a connection failure, and returns false. */
bool refuse(struct refusal *refusal, enum cip_cause cause, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

struct offer {
	const struct identity *identity;
	const char *hindrance; /* why there is no I/O at present, or NULL */
	struct assemblies assemblies;
};

enum connection_kind {
	KIND_EXCLUSIVE_OWNER,
	KIND_INPUT_ONLY,
	KIND_LISTEN_ONLY,
	KIND_CLASS_3,
};

/* What one direction's packets hold behind their sequence count. */
struct payload {
	bool run_idle;
	unsigned int bytes;
	unsigned int size; /* of all three; 0 if there is not even a count */
};

struct terms {
	enum connection_kind kind;
	uint64_t timeout_ns;
	/* The rest is for class 1. */
	struct payload consumed, produced;
	uint32_t inhibit_us; /* the least time between packets on a change of state; 0 if cyclic */
};

bool admission_judge(const struct offer *offer, const struct forward_open *open,
		     struct terms *terms, struct refusal *refusal);

const char *connection_kind_name(enum connection_kind kind);

#endif
