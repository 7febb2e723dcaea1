// SPDX-License-Identifier: MIT
/* Any bytes as mountpoints.ini, through all that 'boardfs check' does. */
#include <fcntl.h>

#include "boardfs/daemon/daemon.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct text report = { 0 };
	struct config config;
	static struct diag diag = { .file = "fuzz.ini", .show_warnings = true };

	if (!diag.fd)
		diag.fd = open("/dev/null", O_WRONLY | O_CLOEXEC);
	diag.errors = 0;
	config_parse(&config, data, size, "/nonexistent", &diag);
	config_try(&config, &diag);
	if (!diag.errors)
		config_describe(&config, &report);
	text_free(&report);
	config_free(&config);
	return 0;
}
