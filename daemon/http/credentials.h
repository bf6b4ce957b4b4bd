/* SPDX-License-Identifier: GPL-2.0 */
/* The password and the bearer tokens, of which only hashes are kept. */
#ifndef HTTP_CREDENTIALS_H
#define HTTP_CREDENTIALS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#define PASSWORD_MIN_BYTES 8
#define PASSWORD_MAX_BYTES 256
#define MAX_TOKENS 16
#define TOKEN_NAME_BYTES 33
#define SECRET_TEXT_BYTES 65

struct token {
	char name[TOKEN_NAME_BYTES];
	time_t created;
	uint8_t hash[32];
};

struct credentials {
	char password_hash[128]; /* empty while there is no password */
	unsigned int token_count;
	struct token tokens[MAX_TOKENS];
};

/* Makes 256 random bits, in hexadecimal. Call sodium_init() before anything here. */
void secret_make(char text[SECRET_TEXT_BYTES]);

/* Takes the same time wherever the two differ. */
bool secret_matches(const char secret[SECRET_TEXT_BYTES], const char *offered);

/* These two block. A file that cannot be read is logged, and gives no credentials. */
bool credentials_load(const char *state_dir, struct credentials *credentials);
int credentials_save(const char *state_dir, const struct credentials *credentials);

/* Differs once they have been stored anew. */
uint64_t credentials_stamp(const char *state_dir);

/* Returns NULL, or why it will not do. */
const char *password_problem(const char *password);

/* These two take 19 MiB, and a good part of a second on a small board. */
bool credentials_set_password(struct credentials *credentials, const char *password);
bool credentials_have_password(const struct credentials *credentials, const char *password);

bool token_name_is_valid(const char *name);

/* Each returns NULL if there is no such token. */
const struct token *credentials_token_named(const struct credentials *credentials,
					    const char *name);
const struct token *credentials_token_of(const struct credentials *credentials, const char *secret);

/* There must be room for it. */
const struct token *credentials_add_token(struct credentials *credentials, const char *name,
					  const char *secret);
void credentials_remove_token(struct credentials *credentials, const struct token *token);

#endif
