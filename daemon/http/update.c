// SPDX-License-Identifier: GPL-2.0
/* The system update: a bundle's way from a request to RAUC. A worker does all that blocks. */
#include "common/log.h"
#include "common/parse.h"
#include "daemon/http/headers.h"
#include "daemon/http/internal.h"
#include "daemon/http/views.h"
#include "daemon/update/bundle_file.h"
#include "daemon/update/rauc.h"
#include "daemon/worker.h"

#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <unistd.h>

#define BLOCK_BYTES ((size_t)256 * 1024)
#define BUFFER_BYTES (2 * BLOCK_BYTES) /* so that the piece which fills a block fits whole */
#define STRIDE_BYTES 4096 /* must arrive within each idle timeout */
#define STATUS_AGE_NS (2 * NS_PER_S)
#define MESSAGE_BYTES (RAUC_TEXT_BYTES + 96)

enum phase {
	PHASE_IDLE,
	PHASE_RECEIVING,
	PHASE_INSTALLING,
	PHASE_INSTALLED,
	PHASE_FAILED,
};

/* In the order in which those that are due are done. */
enum task {
	TASK_DISCARD,
	TASK_OPEN,
	TASK_WRITE,
	TASK_INSTALL,
	TASK_QUERY,
};

struct update {
	struct http_server *server;
	struct worker *worker;
	int cancel;
	unsigned int due; /* a bit for each task */
	enum phase phase;
	char message[MESSAGE_BYTES]; /* why it failed */
	bool has_installed;
	struct exchange
		*uploader; /* parked, and so sure to last, during TASK_OPEN and TASK_WRITE */
	size_t size, received;
	struct rauc_status rauc;
	uint64_t rauc_expires_ns;

	/* The worker's while it has a task that uses them. */
	enum task task;
	struct bundle_file file;
	char *buffer;
	size_t buffered;
	int error;
	bool installed;
	char problem[RAUC_TEXT_BYTES];
	struct rauc_status answer;

	pthread_mutex_t progress_lock; /* for the next two, which the worker writes as RAUC goes */
	int percent;
	char step[RAUC_TEXT_BYTES];
};

static const char *directory(const struct update *update)
{
	const struct http_server *server = update->server;

	return server->config->update_dir[0] ? server->config->update_dir :
					       server->station_config->state_dir;
}

static void set_progress(void *context, int percent, const char *step)
{
	struct update *update = context;

	pthread_mutex_lock(&update->progress_lock);
	update->percent = MIN(MAX(percent, 0), 100);
	snprintf(update->step, sizeof(update->step), "%s", step);
	pthread_mutex_unlock(&update->progress_lock);
}

static void install(struct update *update)
{
	char path[BUNDLE_PATH_BYTES];

	update->error = bundle_file_finish(&update->file, path);
	update->installed = !update->error && rauc_install(update->cancel, path, set_progress,
							   update, update->problem);
	bundle_file_close(&update->file);
}

static bool asks_rauc(enum task task)
{
	return task == TASK_OPEN || task == TASK_INSTALL || task == TASK_QUERY;
}

static void work(void *context)
{
	struct update *update = context;

	pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){ 0 });
	update->error = 0;
	if (update->task == TASK_INSTALL)
		install(update);
	if (asks_rauc(update->task))
		rauc_query(update->cancel, &update->answer);
	if (update->task == TASK_OPEN && update->answer.state == RAUC_READY)
		update->error = bundle_file_open(&update->file, directory(update), update->size);
	if (update->task == TASK_WRITE)
		update->error = bundle_file_append(&update->file, update->buffer, update->buffered);
	if (update->task == TASK_DISCARD || update->error)
		bundle_file_close(&update->file);
}

static void start_next(struct update *update)
{
	if (!update->due || worker_is_busy(update->worker))
		return;
	update->task = (enum task)__builtin_ctz(update->due);
	update->due &= ~(1U << update->task);
	worker_start(update->worker);
}

static void schedule(struct update *update, enum task task)
{
	update->due |= 1U << task;
	start_next(update);
}

static void record(const struct update *update, enum severity severity, const char *what,
		   const char *detail)
{
	journal_add(update->server->journal, JOURNAL_STATION, severity, 0, "System update %s%s",
		    what, detail);
	log_line("http: system update %s%s", what, detail);
}

static void end_upload(struct update *update, enum phase phase)
{
	if (update->uploader)
		update->uploader->uploading = false;
	update->uploader = NULL;
	free(update->buffer);
	update->buffer = NULL;
	update->phase = phase;
}

static void fail(struct update *update, const char *reason)
{
	snprintf(update->message, sizeof(update->message), "%s", reason);
	record(update, SEVERITY_WARNING, "failed: ", reason);
	end_upload(update, PHASE_FAILED);
}

/* Answers the uploader, if there still is one. A browser may miss that, and reads the status. */
static void refuse(struct update *update, unsigned int status, const char *code, const char *reason)
{
	if (update->uploader)
		reply_error(update->uploader, status, code, "%s", reason);
	fail(update, reason);
}

static void refuse_for_disk(struct update *update)
{
	char reason[MESSAGE_BYTES];

	if (update->error == -ENOSPC) {
		snprintf(reason, sizeof(reason),
			 "%.256s has no room for %zu bytes and %d MiB to spare. Free some, or set "
			 "[http] update_dir.",
			 directory(update), update->size, BUNDLE_SPARE_MIB);
		refuse(update, MHD_HTTP_INSUFFICIENT_STORAGE, "no_space", reason);
	} else {
		snprintf(reason, sizeof(reason), "The bundle cannot be stored in %.256s: %s.",
			 directory(update), strerror(-update->error));
		refuse(update, MHD_HTTP_SERVICE_UNAVAILABLE, "failed", reason);
	}
}

static void finish_opening(struct update *update)
{
	char reason[MESSAGE_BYTES];

	if (update->rauc.state == RAUC_BUSY) {
		refuse(update, MHD_HTTP_CONFLICT, "busy", "RAUC is installing another bundle.");
	} else if (update->rauc.state != RAUC_READY) {
		snprintf(reason, sizeof(reason), "%s. Without RAUC, update the station by package.",
			 update->rauc.problem);
		refuse(update, MHD_HTTP_SERVICE_UNAVAILABLE, "no_rauc", reason);
	}
}

static void finish_writing(struct update *update)
{
	struct exchange *uploader = update->uploader;

	update->buffered = 0;
	if (!uploader->dispatched)
		return;
	end_upload(update, PHASE_INSTALLING);
	schedule(update, TASK_INSTALL);
	get_update(uploader);
	uploader->status = MHD_HTTP_ACCEPTED;
}

static void finish_installing(struct update *update)
{
	if (!update->installed) {
		fail(update, update->problem);
		return;
	}
	update->phase = PHASE_INSTALLED;
	update->has_installed = true;
	record(update, SEVERITY_INFO, "installed", "; it runs after the next reboot");
}

static void on_finished(void *context)
{
	struct update *update = context;
	enum task task = update->task;
	struct exchange *parked = task == TASK_OPEN || task == TASK_WRITE ? update->uploader : NULL;

	if (asks_rauc(task)) {
		update->rauc = update->answer;
		update->rauc_expires_ns = monotonic_ns() + STATUS_AGE_NS;
	}
	if (update->error)
		refuse_for_disk(update);
	else if (task == TASK_OPEN)
		finish_opening(update);
	else if (task == TASK_WRITE)
		finish_writing(update);
	else if (task == TASK_INSTALL)
		finish_installing(update);
	if (parked) {
		connection_await_request(parked->connection);
		exchange_resume(parked);
	}
	start_next(update);
}

/* The time that the disk or RAUC takes is not held against the client. */
static void park_for(struct update *update, enum task task)
{
	connection_has_request(update->uploader->connection);
	exchange_park(update->uploader);
	schedule(update, task);
}

static bool check_request(struct exchange *exchange, uint32_t *size)
{
	const char *length = exchange_header(exchange, MHD_HTTP_HEADER_CONTENT_LENGTH);
	const char *type = exchange_header(exchange, MHD_HTTP_HEADER_CONTENT_TYPE);
	struct http_server *server = exchange->server;
	uint32_t limit = server->config->update_max_mib;

	server_refresh(server);
	if (!change_check_role(exchange))
		return false;
	if (length && !parse_number(length, 0, limit << 20, size))
		reply_error(exchange, MHD_HTTP_CONTENT_TOO_LARGE, "too_large",
			    "A bundle may have %u MiB at most, which is [http] update_max_mib.",
			    limit);
	else if (!content_type_is_binary(type))
		reply_error(exchange, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE, "not_binary",
			    "The bundle must be sent as application/octet-stream.");
	else if (!*size)
		reply_invalid(exchange, "The bundle is empty.");
	else if (server->update->phase == PHASE_RECEIVING ||
		 server->update->phase == PHASE_INSTALLING)
		reply_error(exchange, MHD_HTTP_CONFLICT, "busy", "Another update is under way.");
	return !exchange->status;
}

void update_begin(struct exchange *exchange)
{
	struct update *update = exchange->server->update;
	char peer[NET_ADDRESS_TEXT] = "the local socket";
	uint32_t size = 0;

	if (!check_request(exchange, &size))
		return;
	update->buffer = malloc(BUFFER_BYTES);
	if (!update->buffer) {
		reply_json(exchange, NULL);
		return;
	}
	update->size = exchange->expected = size;
	update->buffered = update->received = 0;
	update->phase = PHASE_RECEIVING;
	update->uploader = exchange;
	exchange->uploading = true;
	set_progress(update, 0, "");
	if (!exchange_is_local(exchange))
		net_address_format(&exchange->writer.peer, peer);
	record(update, SEVERITY_INFO, "begun from ", peer);
	park_for(update, TASK_OPEN);
}

size_t update_take(struct exchange *exchange, const char *data, size_t size)
{
	struct update *update = exchange->server->update;

	if (exchange->received % STRIDE_BYTES + size >= STRIDE_BYTES)
		connection_await_request(exchange->connection);
	/* Once the body has begun, libmicrohttpd sends a refusal only after its end. */
	if (!exchange->uploading)
		return size;
	if (exchange->parked)
		return 0;
	/* The login must outlast a slow upload. */
	if (gate_authenticate(exchange) && exchange->session)
		session_extend(exchange->session, monotonic_ns(),
			       exchange->server->config->session_timeout_s);
	size = MIN(size, BUFFER_BYTES - update->buffered);
	memcpy(update->buffer + update->buffered, data, size);
	update->buffered += size;
	update->received += size;
	if (update->buffered >= BLOCK_BYTES && update->received < update->size)
		park_for(update, TASK_WRITE);
	return size;
}

void post_update(struct exchange *exchange)
{
	park_for(exchange->server->update, TASK_WRITE);
}

void update_abandon(struct exchange *exchange)
{
	struct update *update = exchange->server->update;
	char reason[MESSAGE_BYTES];

	if (!exchange->uploading)
		return;
	snprintf(reason, sizeof(reason), "The upload broke off after %zu of %zu bytes.",
		 update->received, update->size);
	fail(update,
	     exchange->dispatched ? "The right to make changes ended during the upload." : reason);
	schedule(update, TASK_DISCARD);
}

static json_t *optional_text(const char *text)
{
	return *text ? text_json(text) : json_null();
}

/* What the bootloader says outlasts the daemon, and covers what others have installed. */
static bool needs_reboot(const struct update *update)
{
	const struct rauc_status *rauc = &update->rauc;

	for (unsigned int i = 0; i < rauc->slot_count && rauc->primary[0]; i++) {
		if (strcmp(rauc->slots[i].state, "booted") == 0)
			return strcmp(rauc->slots[i].name, rauc->primary) != 0;
	}
	return update->has_installed;
}

static json_t *rauc_json(const struct rauc_status *rauc)
{
	static const char *const states[] = { "unknown", "unavailable", "busy", "ready" };
	json_t *slots = json_array();

	for (unsigned int i = 0; i < rauc->slot_count; i++) {
		const struct rauc_slot *slot = &rauc->slots[i];

		json_array_append_new(slots,
				      json_pack("{so so so so so}", "name", text_json(slot->name),
						"state", text_json(slot->state), "boot_status",
						optional_text(slot->boot_status), "version",
						optional_text(slot->version), "installed",
						optional_text(slot->installed)));
	}
	return json_pack("{ss so so so so}", "state", states[rauc->state], "problem",
			 optional_text(rauc->problem), "compatible",
			 optional_text(rauc->compatible), "primary", optional_text(rauc->primary),
			 "slots", slots);
}

void get_update(struct exchange *exchange)
{
	static const char *const phases[] = { "idle", "receiving", "installing", "installed",
					      "failed" };
	struct update *update = exchange->server->update;
	const char *message = update->phase == PHASE_FAILED ? update->message : "";
	char step[RAUC_TEXT_BYTES];
	int percent;

	if (!worker_is_busy(update->worker) && !update->uploader &&
	    monotonic_ns() >= update->rauc_expires_ns)
		schedule(update, TASK_QUERY);
	pthread_mutex_lock(&update->progress_lock);
	percent = update->percent;
	memcpy(step, update->step, sizeof(step));
	pthread_mutex_unlock(&update->progress_lock);
	if (update->phase == PHASE_RECEIVING)
		percent = (int)((uint64_t)update->received * 100 / update->size);
	reply_json(exchange, json_pack("{ss si so so sb sI so}", "state", phases[update->phase],
				       "percent", percent, "step", optional_text(step), "problem",
				       optional_text(message), "reboot_needed",
				       needs_reboot(update), "max_bytes",
				       (json_int_t)exchange->server->config->update_max_mib << 20,
				       "rauc", rauc_json(&update->rauc)));
}

struct update *update_new(struct http_server *server)
{
	struct update *update = calloc(1, sizeof(*update));

	if (!update)
		return NULL;
	update->server = server;
	update->file = NO_BUNDLE_FILE;
	pthread_mutex_init(&update->progress_lock, NULL);
	update->cancel = eventfd(0, EFD_CLOEXEC);
	if (update->cancel >= 0)
		update->worker = worker_new(server->loop, work, on_finished, update);
	if (update->worker)
		return update;
	update_free(update);
	return NULL;
}

void update_free(struct update *update)
{
	if (!update)
		return;
	if (update->cancel >= 0) {
		eventfd_write(update->cancel, 1);
		worker_free(update->worker);
		close(update->cancel);
	}
	end_upload(update, PHASE_IDLE);
	bundle_file_close(&update->file);
	pthread_mutex_destroy(&update->progress_lock);
	free(update);
}
