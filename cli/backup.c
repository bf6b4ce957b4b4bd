// SPDX-License-Identifier: GPL-2.0
/* iorailctl backup and iorailctl restore */
#include "cli/api_client.h"
#include "cli/output.h"
#include "common/textfile.h"
#include "daemon/station/settings_document.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* An earlier backup may be the only good one, so none is replaced. */
static int write_new_file(const char *path, const char *text)
{
	FILE *file = fopen(path, "wxe");
	int error;

	if (!file)
		return failure("cannot make %s: %s", path, strerror(errno));
	error = fputs(text, file) < 0 || fflush(file) || fsync(fileno(file)) ? errno : 0;
	if (fclose(file) && !error)
		error = errno;
	if (!error)
		return 0;
	unlink(path);
	return failure("cannot write %s: %s", path, strerror(error));
}

static int run_backup(const struct invocation *call)
{
	struct api_client client;
	char *text;
	int status = api_locate(call, &client) ?: api_ask(&client, "GET", "/backup", NULL, &text);

	if (status)
		return status;
	if (call->operand_count)
		status = write_new_file(call->operands[0], text);
	else
		fputs(text, stdout);
	free(text);
	return status;
}

static void print_outcome(const json_t *outcome)
{
	bool applied = json_is_true(json_object_get(outcome, "applied"));
	json_t *warning;
	size_t index;

	printf("%s %lld settings, those of %lld slots, %lld labels and %s pin.%s\n",
	       applied ? "Restored" : "This would restore", number_of(outcome, "settings"),
	       number_of(outcome, "slots"), number_of(outcome, "labels"),
	       json_is_true(json_object_get(outcome, "pinned")) ? "the" : "no",
	       applied ? " The station restarts." : "");
	json_array_foreach(json_object_get(outcome, "warnings"), index, warning)
		puts(json_string_value(warning) ?: "");
}

static int run_restore(const struct invocation *call)
{
	const char *file = call->operands[0];
	char path[64], *text = NULL;
	struct api_client client;
	json_t *outcome = NULL;
	int status = api_locate(call, &client);
	size_t length;

	if (status)
		return status;
	status = textfile_read_sealed(file, SETTINGS_DOCUMENT_MAX_BYTES, &text, &length);
	if (status)
		return failure("cannot read %s: %s", file, strerror(-status));
	snprintf(path, sizeof(path), "/restore?dry_run=%d&force=%d&keep_network=%d",
		 !!option(call, "dry-run"), !!option(call, "force"),
		 !!option(call, "keep-network"));
	status = api_ask_json(&client, "POST", path, text, &outcome);
	if (!status && call->json)
		print_json(json_incref(outcome));
	else if (!status)
		print_outcome(outcome);
	json_decref(outcome);
	free(text);
	return status;
}

static const struct option_spec backup_options[] = { API_CLIENT_OPTIONS, { 0 } };

const struct command backup_command = {
	.name = "backup",
	.operands = "[FILE]",
	.summary = "save all of ioraild's settings as one file",
	.help = "Write the stored settings, module parameters, channel labels and the pin to\n"
		"FILE, which must be new, or to standard output. The configuration file, the\n"
		"password and tokens are not in it.\n",
	.max_operands = 1,
	.options = backup_options,
	.run = run_backup,
};

static const struct option_spec restore_options[] = {
	API_CLIENT_OPTIONS,
	{ "dry-run", NULL, "only check it", 0 },
	{ "force", NULL, "go on although the rack is not the backup's", 0 },
	{ "keep-network", NULL, "keep this station's network settings", 0 },
	{ 0 },
};

const struct command restore_command = {
	.name = "restore",
	.operands = "FILE",
	.summary = "give ioraild the settings of a backup",
	.help = "Check a backup whole, put it in place of all stored settings and the pin, and\n"
		"restart the station: EVERY output goes to its safe state.\n",
	.min_operands = 1,
	.max_operands = 1,
	.options = restore_options,
	.run = run_restore,
};
