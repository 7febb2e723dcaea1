// SPDX-License-Identifier: MIT
/* Any bytes as mountpoints.ini, through all that 'boardfs check' does. */
#include "boardfs/daemon/daemon.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct text report = { 0 };
	struct diag diag = { 0 };
	struct config config;

	config_parse(&config, data, size, "/nonexistent", &diag);
	config_try(&config, &diag);
	if (!diag.errors)
		config_describe(&config, &report);
	text_free(&report);
	config_free(&config);
	return 0;
}
