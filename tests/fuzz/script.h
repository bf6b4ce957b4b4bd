/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the fuzzer feeds a target: text with a step on each line, so that seeds and findings can be
 * read. A step is a verb and its bytes, which are hex digits and then, after '|', text with \xNN
 * escapes. A line that begins with '|' adds a line of text to the step before, and '#' a comment.
 */
#ifndef FUZZ_SCRIPT_H
#define FUZZ_SCRIPT_H

#include "daemon/net/wire.h"

#define SCRIPT_MAX_STEPS 64
#define STEP_MAX_BYTES 9000

struct verb {
	const char *name; /* NULL ends a table */
	void (*run)(struct reader bytes);
	size_t max_bytes;
	bool text; /* how a mutated step is written */
};

struct target {
	const char *name;
	const char *sources; /* the beginnings of the paths whose coverage counts */
	const struct verb *verbs;
	const struct verb *shared_verbs; /* or NULL */
	void (*begin)(void); /* these three are optional */
	void (*end)(void);
	void (*after_step)(void);
};

struct step {
	const struct verb *verb;
	size_t size;
	uint8_t bytes[STEP_MAX_BYTES];
};

struct script {
	unsigned int count;
	struct step *steps[SCRIPT_MAX_STEPS];
	struct step room[SCRIPT_MAX_STEPS];
};

/*
 * Returns false if it had to leave something out. With @expecting, it keeps the steps of the verb
 * "expect", which demand that the last reply began with their bytes.
 */
bool script_read(struct script *script, const struct target *target, struct reader text,
		 bool expecting);

/* Returns the size of the text, which has as many steps as fit. */
size_t script_write(const struct script *script, uint8_t *text, size_t capacity);

void script_run(const struct script *script, const struct target *target);

/* For "expect". */
void script_note_reply(const void *reply, size_t size);

/* Ends the process if a property does not hold. */
#define require(property) ((property) ? (void)0 : script_fail(__FILE__, __LINE__, #property))
_Noreturn void script_fail(const char *file, int line, const char *property);

/* A copy in memory of its own, so that ASan sees a read past its end. The caller frees it. */
uint8_t *exact_copy(struct reader bytes);

#endif
