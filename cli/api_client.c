// SPDX-License-Identifier: GPL-2.0
#include "cli/api_client.h"

#include "cli/operand.h"
#include "cli/output.h"
#include "cli/station_options.h"
#include "daemon/config.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define PATIENCE_S 60
#define END_OF_HEADERS "\r\n\r\n"

int api_locate(const struct invocation *call, struct api_client *client)
{
	const char *directory = option(call, "state-dir");
	const char *file = station_file(call);
	struct config config;

	if (refuse_together(call, "state-dir", "config"))
		return EXIT_USAGE;
	station_config_init(&config.station);
	http_config_init(&config.http);
	if (file && !config_load(&config, file))
		return EXIT_FAILURE;
	if (snprintf(client->state_dir, PATH_MAX, "%s", directory ?: config.station.state_dir) >=
		    PATH_MAX ||
	    http_socket_path(client->socket, &config.http, client->state_dir))
		return usage_error("a path is longer than %d bytes", PATH_MAX - 1);
	return 0;
}

/* Returns a descriptor or a negative errno. */
static int connect_to(const char *path)
{
	static const struct timeval patience = { .tv_sec = PATIENCE_S };
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd, error;

	if (strlen(path) >= sizeof(address.sun_path))
		return -ENAMETOOLONG;
	memcpy(address.sun_path, path, strlen(path));
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0)
		return fd;
	error = -errno;
	close(fd);
	return error;
}

static bool nobody_listens(int error)
{
	return error == -ENOENT || error == -ECONNREFUSED || error == -ENAMETOOLONG;
}

bool api_may_be_served(const struct api_client *client)
{
	int fd = connect_to(client->socket);

	if (fd >= 0)
		close(fd);
	return !nobody_listens(fd);
}

/* A failure shows in the answer, which may be an early refusal, or in the want of one. */
static void send_text(int fd, const char *text)
{
	for (ssize_t sent = 0; *text && sent >= 0; text += sent < 0 ? 0 : sent)
		sent = send(fd, text, strlen(text), MSG_NOSIGNAL);
}

/* In HTTP/1.0 an answer has no chunks, and ends with the connection. Takes over @fd. */
static int exchange(int fd, const char *method, const char *path, const char *body, char **reply)
{
	FILE *stream = fdopen(fd, "r");
	char head[PATH_MAX];
	size_t room = 0;
	int error = 0;

	if (!stream) {
		close(fd);
		return -ENOMEM;
	}
	snprintf(head, sizeof(head),
		 "%s /api/v1%s HTTP/1.0\r\nContent-Type: application/json\r\nContent-Length: "
		 "%zu" END_OF_HEADERS,
		 method, path, strlen(body));
	send_text(fd, head);
	send_text(fd, body);
	if (getdelim(reply, &room, '\0', stream) < 0 || ferror(stream))
		error = !ferror(stream) ? -ECONNRESET : errno == EAGAIN ? -ETIMEDOUT : -errno;
	fclose(stream);
	return error;
}

static int judge(const char *reply, char **answer)
{
	const char *body = strstr(reply, END_OF_HEADERS), *code = strchr(reply, ' ');
	json_t *refusal;
	size_t size;

	if (strncmp(reply, "HTTP/1.", strlen("HTTP/1.")) != 0 || !body || !code)
		return failure("what listens there is not ioraild");
	body += strlen(END_OF_HEADERS);
	size = strlen(body) + 1;
	if (code[1] == '2') {
		*answer = memcpy(allocate(size), body, size);
		return 0;
	}
	refusal = json_loads(body, 0, NULL);
	log_line("%s", refusal ? text_of(refusal, "message") : "ioraild refused the request");
	if (strcmp(text_of(refusal, "error"), "mismatch") == 0)
		log_line("--force restores it all the same");
	json_decref(refusal);
	return EXIT_FAILURE;
}

int api_ask(const struct api_client *client, const char *method, const char *path, const char *body,
	    char **answer)
{
	int fd = connect_to(client->socket);
	char *reply = NULL;
	int status = fd < 0 ? fd : exchange(fd, method, path, body ?: "", &reply);

	*answer = NULL;
	if (nobody_listens(status))
		status = failure(
			"no ioraild listens at %s; start it, or name its file with --config",
			client->socket);
	else if (status == -EACCES)
		status = failure("%s is only for root and the daemon's user", client->socket);
	else if (status)
		status = failure("no answer from ioraild at %s: %s", client->socket,
				 strerror(-status));
	else
		status = judge(reply ?: "", answer);
	free(reply);
	return status;
}

int api_ask_json(const struct api_client *client, const char *method, const char *path,
		 const char *body, json_t **answer)
{
	char *text;
	int status = api_ask(client, method, path, body, &text);

	*answer = status ? NULL : json_loads(text, 0, NULL);
	free(text);
	if (!status && !*answer)
		return failure("the answer of ioraild was cut short; try again");
	return status;
}

const char *text_of(const json_t *object, const char *name)
{
	return json_string_value(json_object_get(object, name)) ?: "-";
}

long long number_of(const json_t *object, const char *name)
{
	return json_integer_value(json_object_get(object, name));
}
