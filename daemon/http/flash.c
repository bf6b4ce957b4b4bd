// SPDX-License-Identifier: GPL-2.0
/*
 * Module firmware updates, one at a time. Each has a thread and a handle on the rail of its own,
 * so the station's worker stays free and the rail treats it like any other program's.
 */
#include "common/log.h"
#include "common/parse.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"
#include "daemon/worker.h"

#include <errno.h>

struct flash {
	struct http_server *server;
	struct worker *worker;
	struct exchange *requester; /* parked until the module has begun, or has refused */
	unsigned int slot; /* of the present or the last update; 0 before the first */
	struct iorail_firmware firmware;
	_Atomic uint32_t phase, written;

	/* The worker's while it is busy. */
	char *file;
	size_t size;
	uint32_t topology;
	unsigned int flags;
	int error;
};

static bool note_progress(void *context, const struct iorail_flash_progress *progress)
{
	struct flash *flash = context;

	flash->written = progress->written;
	if (atomic_exchange(&flash->phase, progress->phase) != progress->phase)
		server_wake(flash->server);
	return !flash->server->stopping;
}

static void work(void *context)
{
	struct flash *flash = context;
	struct iorail_status status;
	struct iorail *rail = NULL;
	int error;

	pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){ 0 });
	error = iorail_open(flash->server->station_config->rail, IORAIL_OPEN_WRITE, &rail);
	if (!error)
		error = iorail_read_status(rail, &status);
	if (!error && status.topology != flash->topology)
		error = -ESTALE;
	if (!error)
		error = iorail_flash(rail, flash->slot, flash->file, flash->size, flash->flags,
				     note_progress, flash);
	iorail_close(rail);
	flash->error = error;
}

void get_firmware(struct exchange *exchange)
{
	const struct flash *flash = exchange->server->flash;
	const char *phase = iorail_flash_phase_name(flash->phase), *cause = NULL;

	if (flash->slot != exchange->slot) {
		reply_json(exchange, json_pack("{si ss}", "slot", exchange->slot, "phase", "idle"));
		return;
	}
	if (!worker_is_busy(flash->worker)) {
		phase = flash->error ? "failed" : "done";
		cause = flash->error ? iorail_flash_strerror(flash->error) : NULL;
	}
	reply_json(exchange, json_pack("{si ss so sI sI sI ss*}", "slot", flash->slot, "phase",
				       phase, "revision", revision_json(flash->firmware.revision),
				       "size", (json_int_t)flash->firmware.size, "written",
				       (json_int_t)flash->written, "crc",
				       (json_int_t)flash->firmware.crc, "cause", cause));
}

static void refuse(struct exchange *exchange, int error)
{
	static const struct {
		int error;
		unsigned int status;
		const char *code;
	} refusals[] = {
		{ -ENOEXEC, MHD_HTTP_BAD_REQUEST, "invalid" },
		{ -ENODATA, MHD_HTTP_BAD_REQUEST, "invalid" },
		{ -EBADMSG, MHD_HTTP_BAD_REQUEST, "invalid" },
		{ -EMEDIUMTYPE, MHD_HTTP_CONFLICT, "mismatch" },
		{ -ENOSPC, MHD_HTTP_CONFLICT, "mismatch" },
		{ -EOPNOTSUPP, MHD_HTTP_CONFLICT, "mismatch" },
		{ -EBUSY, MHD_HTTP_CONFLICT, "busy" },
		{ -EALREADY, MHD_HTTP_CONFLICT, "busy" },
		{ -ESTALE, MHD_HTTP_CONFLICT, "rack_changed" },
		{ 0, MHD_HTTP_SERVICE_UNAVAILABLE, "failed" },
	};
	size_t row = 0;

	while (refusals[row].error && refusals[row].error != error)
		row++;
	reply_error(exchange, refusals[row].status, refusals[row].code,
		    "Slot %u was not updated: %s.", exchange->slot, iorail_flash_strerror(error));
}

void flash_answer(struct flash *flash)
{
	struct exchange *exchange = flash->requester;
	bool begun = flash->phase != IORAIL_FLASH_ENTERING;

	if (!exchange || (!begun && worker_is_busy(flash->worker)))
		return;
	flash->requester = NULL;
	if (begun)
		get_firmware(exchange);
	else
		refuse(exchange, flash->error);
	exchange_resume(exchange);
}

static void finished(void *context)
{
	struct flash *flash = context;
	char outcome[128];

	free(flash->file);
	flash->file = NULL;
	if (flash->error)
		snprintf(outcome, sizeof(outcome), "failed: %s",
			 iorail_flash_strerror(flash->error));
	else
		snprintf(outcome, sizeof(outcome), "is done, CRC-32 %08x", flash->firmware.crc);
	log_line("slot %u: its firmware update %s", flash->slot, outcome);
	journal_add(flash->server->journal, JOURNAL_STATION,
		    flash->error ? SEVERITY_WARNING : SEVERITY_INFO, flash->slot,
		    "The firmware update of slot %u %s", flash->slot, outcome);
	flash_answer(flash);
}

static void begin(struct flash *flash, struct exchange *exchange, bool force)
{
	flash->slot = exchange->slot;
	flash->phase = IORAIL_FLASH_ENTERING;
	flash->written = 0;
	flash->file = exchange->text;
	flash->size = exchange->received;
	flash->topology = flash->server->report.rail.status.topology;
	flash->flags = force ? IORAIL_FLASH_FORCE : 0;
	flash->requester = exchange;
	exchange->text = NULL;
	exchange_park(exchange);
	worker_start(flash->worker);
}

void post_firmware(struct exchange *exchange)
{
	const char *forced = exchange_argument(exchange, "force");
	const char *layout = exchange_argument(exchange, "layout");
	struct flash *flash = exchange->server->flash;
	uint32_t seen = 0;
	bool force = false;
	int error;

	if ((forced && !parse_boolean(forced, &force)) ||
	    (layout && !parse_number(layout, 0, UINT32_MAX, &seen))) {
		reply_invalid(exchange, "Expected force to be true or false, and layout a number.");
		return;
	}
	if (worker_is_busy(flash->worker)) {
		reply_error(exchange, MHD_HTTP_CONFLICT, "busy",
			    "Slot %u is being updated. Wait until that has ended.", flash->slot);
		return;
	}
	if (layout && seen != exchange->layout_serial)
		error = -ESTALE;
	else
		error = iorail_firmware_parse(exchange->text, exchange->received, &flash->firmware);
	if (error)
		refuse(exchange, error);
	else
		begin(flash, exchange, force);
}

struct flash *flash_new(struct http_server *server)
{
	struct flash *flash = calloc(1, sizeof(*flash));

	if (!flash)
		return NULL;
	flash->server = server;
	flash->worker = worker_new(server->loop, work, finished, flash);
	if (flash->worker)
		return flash;
	free(flash);
	return NULL;
}

void flash_wait(struct flash *flash)
{
	if (worker_is_busy(flash->worker))
		worker_wait(flash->worker);
}

void flash_free(struct flash *flash)
{
	if (!flash)
		return;
	worker_free(flash->worker);
	free(flash->file);
	free(flash);
}
