// SPDX-License-Identifier: GPL-2.0
/* iorailctl passwd */
#include "cli/api_client.h"
#include "cli/output.h"
#include "daemon/http/credentials.h"

#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* One byte too many shows that it was too long; then CR, LF and the NUL. */
#define PASSWORD_ROOM (PASSWORD_MAX_BYTES + 4)

/* Four groups of four, 79 bits, from letters that nobody mistakes for others on a phone. */
static void make_random(char password[PASSWORD_ROOM])
{
	static const char letters[] = "abcdefghjkmnpqrstuvwxyz23456789";

	for (unsigned int i = 0; i < 19; i++)
		password[i] =
			(char)(i % 5 == 4 ? '-' :
					    letters[randombytes_uniform(sizeof(letters) - 1)]);
}

static int read_password(char password[PASSWORD_ROOM])
{
	if (!isatty(STDIN_FILENO)) {
		if (!fgets(password, PASSWORD_ROOM, stdin))
			return failure("expected the password on standard input, or --random");
		password[strcspn(password, "\n")] = '\0';
		if (*password && password[strlen(password) - 1] == '\r')
			password[strlen(password) - 1] = '\0';
		return 0;
	}
	snprintf(password, PASSWORD_ROOM, "%s", getpass("New password: ") ?: "");
	if (!password_problem(password) && strcmp(password, getpass("Again: ") ?: "") != 0)
		return failure("the two differ; nothing was changed");
	return 0;
}

static int tell_daemon(const struct api_client *client, const char *password)
{
	json_t *json = json_pack("{ss}", "password", password);
	char *body = json_dumps(json, 0), *answer;
	int status = api_ask(client, "PUT", "/password", body, &answer);

	free(answer);
	free(body);
	json_decref(json);
	return status;
}

static int store(const struct api_client *client, const char *password)
{
	struct credentials credentials;
	int error;

	credentials_load(client->state_dir, &credentials);
	if (!credentials_set_password(&credentials, password))
		return failure("out of memory");
	error = credentials_save(client->state_dir, &credentials);
	if (error)
		return failure("cannot store the password in %s: %s", client->state_dir,
			       strerror(-error));
	log_line("no ioraild listens at %s; the password counts from its next start",
		 client->socket);
	return 0;
}

static int run_passwd(const struct invocation *call)
{
	char password[PASSWORD_ROOM] = "";
	bool random = option(call, "random");
	struct api_client client;
	int status = api_locate(call, &client);

	if (status)
		return status;
	if (sodium_init() < 0)
		return failure("there is no source of random numbers");
	if (random)
		make_random(password);
	else if (read_password(password))
		return EXIT_FAILURE;
	if (password_problem(password))
		return failure("%s; nothing was changed", password_problem(password));
	status = api_may_be_served(&client) ? tell_daemon(&client, password) :
					      store(&client, password);
	if (!status && call->json)
		print_json(json_pack("{ss?}", "password", random ? password : NULL));
	else if (!status)
		puts(random ? password : "The password is set.");
	return status;
}

static const struct option_spec passwd_options[] = {
	API_CLIENT_OPTIONS,
	{ "random", NULL, "make one up, and print it", 0 },
	{ 0 },
};

const struct command passwd_command = {
	.name = "passwd",
	.operands = "",
	.summary = "set the password of the web page",
	.help = "Set the password that every change from a browser needs, and end all logins.\n"
		"It is asked for twice or, without a terminal, read as a line of standard input.\n"
		"The old one is not needed, and the daemon need not be running.\n",
	.options = passwd_options,
	.run = run_passwd,
};
