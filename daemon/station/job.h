/* SPDX-License-Identifier: GPL-2.0 */
/* The station's blocking work. A job holds all that it needs, so it can run on another thread. */
#ifndef STATION_JOB_H
#define STATION_JOB_H

#include "daemon/station/couplers.h"
#include "daemon/station/station.h"

enum job_kind {
	JOB_RESCAN,
	JOB_SET_UP,
	JOB_SAVE,
	JOB_REQUEST,
};

struct job {
	enum job_kind kind;
	struct iorail *rail;
	const char *state_dir;
	const struct couplers *couplers; /* NULL for a single one */
	uint64_t term;
	struct iorail_module modules[IORAIL_SLOT_ARRAY];
	struct settings settings; /* as they are to be */
	bool unsaved; /* @settings differ from what is on disk */
	uint64_t slots; /* to set up */
	uint64_t paired;
	uint64_t answering;
	struct station_request request; /* with the answer in @data and @size afterwards */

	enum station_result result;
	int slot_errors[IORAIL_SLOT_ARRAY];
	uint8_t parameters[IORAIL_SLOT_ARRAY][IORAIL_SERVICE_BYTES]; /* as set up, or written */
};

void job_run(struct job *job);

#endif
