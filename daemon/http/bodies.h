/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reading the bodies of requests. These are pure functions of text that may be anything. Each
 * returns false, or NULL, with a @problem for the client to read, which may quote the body.
 */
#ifndef HTTP_BODIES_H
#define HTTP_BODIES_H

#include "daemon/station/report.h"

#include <jansson.h>

#define PROBLEM_BYTES 320

/* New values for the bits of an image, a slot or some parameters that are set in @mask. */
struct patch {
	uint8_t values[PROFILE_MAX_BYTES];
	uint8_t mask[PROFILE_MAX_BYTES];
};

/* Gives a JSON object for the caller to free. */
json_t *body_object(const char *text, size_t length, char *problem);

/* Takes the member "layout" out of @body. @layout stays as it is if there is none. */
bool body_take_layout(json_t *body, uint64_t *layout, char *problem);

/* The M9289 manual's entry (2.6.5) of up to @size bytes, in numbers of @width bytes. */
bool hex_entry_parse(const char *text, unsigned int width, size_t size, struct patch *patch,
		     char *problem);

bool body_image(json_t *body, size_t size, struct patch *patch, char *problem);
bool body_outputs(json_t *body, const struct station_report *report, unsigned int slot,
		  struct patch *patch, char *problem);
bool body_parameters(json_t *body, const struct iorail_module *module, struct patch *patch,
		     char *problem);

/* Gives edits for the caller to free. */
struct label_edits *body_labels(json_t *body, unsigned int slot, const struct iorail_module *module,
				char *problem);

/* Fills in @request's changes and forgotten settings. */
bool body_settings(json_t *body, const struct station_config *config,
		   struct station_request *request, char *problem);

/* Undoes, in place, what a Windows editor or transfer does to a text. Returns its new length. */
size_t body_plain_text(char *text, size_t length);

#endif
