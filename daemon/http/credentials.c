// SPDX-License-Identifier: GPL-2.0
#include "daemon/http/credentials.h"

#include "common/hex.h"
#include "common/log.h"
#include "common/textfile.h"
#include "daemon/station/state_dir.h"

#include <ctype.h>
#include <errno.h>
#include <jansson.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#define FILE_NAME "credentials.json"
#define FILE_MAX_BYTES 16384
#define VERSION 1

/* OWASP's least for Argon2id. libsodium's own least, 64 MiB, is much for a small board. */
#define HASH_PASSES 2
#define HASH_BYTES ((size_t)19 * 1024 * 1024)

_Static_assert(sizeof(((struct credentials *)NULL)->password_hash) == crypto_pwhash_STRBYTES,
	       "room for a hash");

void secret_make(char text[SECRET_TEXT_BYTES])
{
	uint8_t bytes[SECRET_TEXT_BYTES / 2];

	randombytes_buf(bytes, sizeof(bytes));
	sodium_bin2hex(text, SECRET_TEXT_BYTES, bytes, sizeof(bytes));
}

bool secret_matches(const char secret[SECRET_TEXT_BYTES], const char *offered)
{
	return offered && strlen(offered) == SECRET_TEXT_BYTES - 1 &&
	       sodium_memcmp(secret, offered, SECRET_TEXT_BYTES) == 0;
}

static bool decode_token(json_t *object, struct token *token)
{
	const char *name, *hash;
	json_int_t created;

	if (json_unpack(object, "{ss sI ss}", "name", &name, "created", &created, "hash", &hash) ||
	    !token_name_is_valid(name))
		return false;
	snprintf(token->name, sizeof(token->name), "%s", name);
	token->created = (time_t)created;
	return hex_parse(hash, token->hash, sizeof(token->hash)) == sizeof(token->hash);
}

static bool decode(json_t *root, struct credentials *credentials)
{
	const char *hash;
	json_t *tokens;
	int version;

	if (json_unpack(root, "{si ss so}", "version", &version, "password", &hash, "tokens",
			&tokens) ||
	    version != VERSION || strlen(hash) >= sizeof(credentials->password_hash) ||
	    json_array_size(tokens) > MAX_TOKENS)
		return false;
	snprintf(credentials->password_hash, sizeof(credentials->password_hash), "%s", hash);
	for (size_t i = 0; i < json_array_size(tokens); i++) {
		if (!decode_token(json_array_get(tokens, i),
				  &credentials->tokens[credentials->token_count++]))
			return false;
	}
	return true;
}

bool credentials_load(const char *state_dir, struct credentials *credentials)
{
	char path[PATH_MAX], *text = NULL;
	int error = state_dir_path(path, state_dir, FILE_NAME);
	size_t length = 0;
	json_t *root;
	bool sound;

	memset(credentials, 0, sizeof(*credentials));
	if (!error)
		error = textfile_read(path, FILE_MAX_BYTES, &text, &length);
	if (error == -ENOENT || error == -ENOTDIR)
		return true;
	root = error ? NULL : json_loadb(text, length, 0, NULL);
	sound = root && decode(root, credentials);
	json_decref(root);
	free(text);
	if (sound)
		return true;
	memset(credentials, 0, sizeof(*credentials));
	log_line("cannot read %s: %s; no password or token in it counts", path,
		 error ? strerror(-error) : "it is damaged, or from a later release");
	return false;
}

int credentials_save(const char *state_dir, const struct credentials *credentials)
{
	json_t *tokens = json_array(), *root;
	int error = 0;
	char *text;

	for (unsigned int i = 0; i < credentials->token_count; i++) {
		const struct token *token = &credentials->tokens[i];
		char hash[HEX_TEXT_BYTES(sizeof(token->hash))];

		error |= json_array_append_new(
			tokens, json_pack("{ss sI ss}", "name", token->name, "created",
					  (json_int_t)token->created, "hash",
					  hex_format(hash, token->hash, sizeof(token->hash))));
	}
	root = json_pack("{si ss so}", "version", VERSION, "password", credentials->password_hash,
			 "tokens", tokens);
	text = error ? NULL : json_dumps(root, JSON_INDENT(2));
	error = text ? state_dir_replace_secret(state_dir, FILE_NAME, text) : -ENOMEM;
	free(text);
	json_decref(root);
	return error;
}

uint64_t credentials_stamp(const char *state_dir)
{
	return state_dir_stamp(state_dir, FILE_NAME);
}

const char *password_problem(const char *password)
{
	char shown[PASSWORD_MAX_BYTES + 1];

	if (strlen(password) < PASSWORD_MIN_BYTES || strlen(password) > PASSWORD_MAX_BYTES)
		return "a password has 8 to 256 bytes";
	if (strcmp(log_escape(shown, sizeof(shown), password), password) != 0)
		return "a password is UTF-8 without control characters";
	return NULL;
}

bool credentials_set_password(struct credentials *credentials, const char *password)
{
	return crypto_pwhash_str_alg(credentials->password_hash, password, strlen(password),
				     HASH_PASSES, HASH_BYTES, crypto_pwhash_ALG_ARGON2ID13) == 0;
}

bool credentials_have_password(const struct credentials *credentials, const char *password)
{
	return crypto_pwhash_str_verify(credentials->password_hash, password, strlen(password)) ==
	       0;
}

bool token_name_is_valid(const char *name)
{
	size_t length = 0;

	while (isalnum((unsigned char)name[length]) ||
	       (length && name[length] && strchr("_.-", name[length])))
		length++;
	return length && !name[length] && length < TOKEN_NAME_BYTES;
}

const struct token *credentials_token_named(const struct credentials *credentials, const char *name)
{
	for (unsigned int i = 0; i < credentials->token_count; i++) {
		if (strcmp(credentials->tokens[i].name, name) == 0)
			return &credentials->tokens[i];
	}
	return NULL;
}

/* A token is random, so a fast hash hides it as well as a slow one would. */
static void hash_token(struct token *token, const char *secret)
{
	crypto_generichash(token->hash, sizeof(token->hash), (const uint8_t *)secret,
			   strlen(secret), NULL, 0);
}

const struct token *credentials_token_of(const struct credentials *credentials, const char *secret)
{
	struct token offered;

	hash_token(&offered, secret);
	for (unsigned int i = 0; i < credentials->token_count; i++) {
		if (!sodium_memcmp(credentials->tokens[i].hash, offered.hash, sizeof(offered.hash)))
			return &credentials->tokens[i];
	}
	return NULL;
}

const struct token *credentials_add_token(struct credentials *credentials, const char *name,
					  const char *secret)
{
	struct token *token = &credentials->tokens[credentials->token_count++];

	snprintf(token->name, sizeof(token->name), "%s", name);
	token->created = time(NULL);
	hash_token(token, secret);
	return token;
}

void credentials_remove_token(struct credentials *credentials, const struct token *token)
{
	size_t index = (size_t)(token - credentials->tokens);

	credentials->token_count--;
	memmove(credentials->tokens + index, token + 1,
		(credentials->token_count - index) * sizeof(*token));
}
