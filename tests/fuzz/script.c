// SPDX-License-Identifier: GPL-2.0
#include "tests/fuzz/script.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#define SHOWN_BYTES 48

static uint8_t last_reply[STEP_MAX_BYTES];
static size_t last_reply_size;
static unsigned int step_number;

void script_fail(const char *file, int line, const char *property)
{
	dprintf(STDERR_FILENO, "%s:%d: step %u broke: %s\nthe last reply began:", file, line,
		step_number, property);
	for (size_t i = 0; i < MIN(last_reply_size, SHOWN_BYTES); i++)
		dprintf(STDERR_FILENO, " %02x", last_reply[i]);
	dprintf(STDERR_FILENO, "\n");
	abort();
}

uint8_t *exact_copy(struct reader bytes)
{
	uint8_t *copy = malloc(bytes.left ?: 1);

	require(copy);
	if (bytes.left)
		memcpy(copy, bytes.at, bytes.left);
	return copy;
}

void script_note_reply(const void *reply, size_t size)
{
	last_reply_size = MIN(size, sizeof(last_reply));
	if (size)
		memcpy(last_reply, reply, last_reply_size);
}

static void expect(struct reader bytes)
{
	require(bytes.left <= last_reply_size && memcmp(last_reply, bytes.at, bytes.left) == 0);
}

static const struct verb expectations[] = {
	{ "expect", expect, STEP_MAX_BYTES, false },
	{ .name = NULL },
};

static const struct verb *find_verb(const struct verb *verb, struct reader name)
{
	for (; verb && verb->name; verb++) {
		if (strlen(verb->name) == name.left && memcmp(verb->name, name.at, name.left) == 0)
			return verb;
	}
	return NULL;
}

/* Passes over the @end too. */
static struct reader take_until(struct reader *text, char end)
{
	const uint8_t *found = text->left ? memchr(text->at, end, text->left) : NULL;
	struct reader part = take_part(text, found ? (size_t)(found - text->at) : text->left);

	take_part(text, found != NULL);
	return part;
}

static bool take_hex(struct reader *text, struct packer *bytes)
{
	unsigned int value = 0;

	for (int i = 0; i < 2; i++) {
		int digit = tolower(take8(text));

		if (!isxdigit(digit))
			return false;
		value = value << 4 |
			(unsigned int)(isdigit(digit) ? digit - '0' : digit - 'a' + 10);
	}
	put8(bytes, value);
	return true;
}

static bool add_bytes(struct step *step, struct reader line, bool continued)
{
	struct packer bytes = packer_of(step->bytes, step->verb->max_bytes);
	struct reader digits = take_until(&line, '|');
	bool sound = true;

	bytes.size = step->size;
	if (continued)
		put8(&bytes, '\n');
	while (sound && digits.left) {
		if (*digits.at == ' ')
			take8(&digits);
		else
			sound = take_hex(&digits, &bytes);
	}
	while (sound && line.left) {
		uint8_t character = take8(&line);

		if (character == '\\')
			sound = take8(&line) == 'x' && take_hex(&line, &bytes);
		else
			put8(&bytes, character);
	}
	step->size = bytes.size;
	return sound && !bytes.overflow;
}

bool script_read(struct script *script, const struct target *target, struct reader text,
		 bool expecting)
{
	struct step *step = NULL;
	bool whole = true;

	script->count = 0;
	for (unsigned int i = 0; i < SCRIPT_MAX_STEPS; i++)
		script->steps[i] = &script->room[i];
	while (text.left) {
		struct reader line = take_until(&text, '\n');
		const struct verb *verb;
		struct reader name;

		if (!line.left || *line.at == '#')
			continue;
		if (*line.at == '|') {
			whole &= step && add_bytes(step, line, true);
			continue;
		}
		name = take_until(&line, ' ');
		verb = find_verb(target->verbs, name) ?: find_verb(target->shared_verbs, name);
		if (!verb && expecting)
			verb = find_verb(expectations, name);
		step = verb && script->count < SCRIPT_MAX_STEPS ? script->steps[script->count++] :
								  NULL;
		if (step) {
			step->verb = verb;
			step->size = 0;
		}
		whole &= step && add_bytes(step, line, false);
	}
	return whole;
}

static void put_hex(struct packer *text, const char *prefix, uint8_t byte)
{
	static const char digits[] = "0123456789abcdef";

	put_bytes(text, prefix, strlen(prefix));
	put8(text, (uint8_t)digits[byte >> 4]);
	put8(text, (uint8_t)digits[byte & 15]);
}

static void put_step(struct packer *text, const struct step *step)
{
	put_bytes(text, step->verb->name, strlen(step->verb->name));
	if (step->verb->text)
		put_bytes(text, " |", 2);
	for (const uint8_t *byte = step->bytes; byte < step->bytes + step->size; byte++) {
		if (!step->verb->text)
			put_hex(text, " ", *byte);
		else if (*byte == '\n')
			put_bytes(text, "\n|", 2);
		else if (*byte < ' ' || *byte > '~' || *byte == '\\')
			put_hex(text, "\\x", *byte);
		else
			put8(text, *byte);
	}
	put8(text, '\n');
}

size_t script_write(const struct script *script, uint8_t *text, size_t capacity)
{
	struct packer packer = packer_of(text, capacity);
	size_t size = 0;

	for (unsigned int i = 0; i < script->count; i++) {
		put_step(&packer, script->steps[i]);
		if (!packer.overflow)
			size = packer.size;
	}
	return size;
}

void script_run(const struct script *script, const struct target *target)
{
	last_reply_size = 0;
	if (target->begin)
		target->begin();
	for (step_number = 1; step_number <= script->count; step_number++) {
		const struct step *step = script->steps[step_number - 1];
		uint8_t *bytes = exact_copy(reader_of(step->bytes, step->size));

		if (step->verb != expectations)
			last_reply_size = 0;
		step->verb->run(reader_of(bytes, step->size));
		free(bytes);
		if (target->after_step)
			target->after_step();
	}
	if (target->end)
		target->end();
}
