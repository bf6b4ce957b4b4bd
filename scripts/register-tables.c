// SPDX-License-Identifier: GPL-2.0
/*
 * Copies a page from standard input, with its tables printed anew from the daemon's: those of the
 * family that begins with the profile in the argument, or of the first.
 */
#include "daemon/modbus/map.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BEGIN "<!-- `make register-tables` writes from here -->\n"
#define END "<!-- to here -->\n"

/* The maps of a family, which follow one another, are the columns of its tables. */
#define for_each_column(map, first)                                                                \
	for (const struct map *(map) = (first); (map)->family == (first)->family; (map)++)

static void print_head(const struct map *first, const char *key)
{
	printf("\n| %s |", key);
	for_each_column(map, first) printf(" `%s` |", map->profile);
	printf(" Meaning |\n|---|");
	for_each_column(map, first) printf("---|");
	printf("---|\n");
}

/* Prints the one of @row and its stand-ins that @map has. */
static void print_cell(const struct map *map, const struct map_row *row)
{
	while (!(row->members & (map->member | MAP_EXTENSIONS))) {
		row++;
		if (!row->members || row->meaning) {
			printf(" |");
			return;
		}
	}
	printf(" %s%s", map_is_readable(row) ? "R" : "", map_is_writable(row) ? "W" : "");
	if (row->area)
		printf(" area");
	else if (!row->words)
		printf(" n");
	else if (row->words > 1)
		printf(" %u", row->words);
	printf(" |");
}

static void print_parts(const struct map_row *row)
{
	for (const struct map_part *part = row->parts; part && part->words; part++) {
		printf("| 0x%04X | R", part->address);
		if (part->slot_words)
			printf(" %u a slot", part->slot_words);
		else if (part->words > 1)
			printf(" %u", part->words);
		printf(" | %s |\n", part->meaning);
	}
}

static void print_block(const struct map *first, const struct map_block *block)
{
	printf("\n### %s\n", block->title);
	if (block->stride)
		printf("\nThese are slot 1's. Add 0x%X for each further slot.\n", block->stride);
	print_head(first, "Address");
	for (const struct map_row *row = block->rows; row->members; row++) {
		if (!row->meaning)
			continue;
		printf("| 0x%04X |", row->address);
		for_each_column(map, first) print_cell(map, row);
		printf(" %s |\n", row->meaning);
		print_parts(row);
	}
}

static void print_diagnostics(const struct map *first)
{
	printf("\n### Diagnostics (function 8)\n");
	print_head(first, "Sub-function");
	for (const struct map_diagnostic *row = first->family->diagnostics; row->members; row++) {
		unsigned int members = row->members;

		if (!row->meaning)
			continue;
		for (const struct map_diagnostic *next = row + 1; next->members && !next->meaning;
		     next++)
			members |= next->members;
		printf("| 0x%02X |", row->code);
		for_each_column(map, first) fputs(members & map->member ? " yes |" : " |", stdout);
		printf(" %s |\n", row->meaning);
	}
}

static void print_tables(const struct map *map)
{
	for (const struct map_block *const *block = map->family->blocks; *block; block++)
		print_block(map, *block);
	if (map->family->diagnostics)
		print_diagnostics(map);
	printf("\n");
}

int main(int argc, char **argv)
{
	const struct map *map = maps;
	bool inside = false, ended = false;
	char *line = NULL;
	size_t room = 0;

	while (argc > 1 && map->profile && strcmp(map->profile, argv[1]) != 0)
		map++;
	if (!map->profile) {
		fprintf(stderr, "register-tables: no profile '%s'\n", argv[1]);
		return EXIT_FAILURE;
	}
	while (getline(&line, &room, stdin) >= 0) {
		if (inside && strcmp(line, END) == 0) {
			inside = false;
			ended = true;
		}
		if (!inside)
			fputs(line, stdout);
		if (strcmp(line, BEGIN) == 0) {
			inside = true;
			print_tables(map);
		}
	}
	free(line);
	if (inside || !ended) {
		fprintf(stderr, "register-tables: the input needs these two lines:\n" BEGIN END);
		return EXIT_FAILURE;
	}
	return fflush(stdout) || ferror(stdout) || ferror(stdin) ? EXIT_FAILURE : EXIT_SUCCESS;
}
