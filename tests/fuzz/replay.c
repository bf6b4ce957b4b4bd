// SPDX-License-Identifier: GPL-2.0
/* "fuzz-replay SCRIPT...": runs each through the target that its directory names, and prints TAP.
 */
#include "tests/fuzz/host.h"
#include "tests/fuzz/targets.h"

#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static void replay(char *path)
{
	static uint8_t text[1 << 17];
	static struct script script;
	FILE *file = fopen(path, "re");
	const struct target *target = target_find(basename(dirname(path)));
	size_t size;

	require(file && target);
	size = fread(text, 1, sizeof(text), file);
	require(feof(file));
	fclose(file);
	require(script_read(&script, target, reader_of(text, size), true) && script.count);
	host_prepare();
	script_run(&script, target);
}

int main(int argc, char **argv)
{
	bool all = true;

	for (int i = 1; i < argc; i++) {
		int status = -1;
		pid_t child;

		fflush(stdout);
		child = fork();
		if (child == 0) {
			replay(argv[i]);
			return EXIT_SUCCESS;
		}
		if (child > 0)
			waitpid(child, &status, 0);
		printf("%s %d - %s\n", status ? "not ok" : "ok", i, argv[i]);
		all &= !status;
	}
	return all ? EXIT_SUCCESS : EXIT_FAILURE;
}
