// SPDX-License-Identifier: MIT
#include "boardfs/config/models.h"

#include <ctype.h>

#include "boardfs/boards/diamond.h"
#include "boardfs/boards/dio4806.h"
#include "boardfs/boards/dio48s.h"
#include "boardfs/boards/dm5806.h"
#include "boardfs/boards/onyx.h"
#include "boardfs/sim/diamond.h"
#include "boardfs/sim/dio4806.h"
#include "boardfs/sim/dio48s.h"
#include "boardfs/sim/dm5806.h"
#include "boardfs/sim/onyx.h"

const struct model_entry models[] = {
	{ "dio4806", "rtd-dio4806", &dio4806_model, &sim_dio4806 },
	{ "dm5806", "rtd-dm5806 dm5806hr", &dm5806_model, &sim_dm5806 },
	{ "dm6806", "rtd-dm6806 dm6806hr", &dm6806_model, &sim_dm5806 },
	{ "onyx-mm", "onyx-mm-xt omm omm-xt", &onyx_model, &sim_onyx },
	{ "104-dio-48s", "dio-48s", &dio48s_model, &sim_dio48s },
	{ "104-dio-24s", "dio-24s", &dio24s_model, &sim_dio48s },
	{ "diamond-mm", "dmm dmm-xt diamond-mm-xt", &diamond_model, &sim_diamond },
	{ "diamond-mm-na", "dmm-na dmm-na-xt diamond-mm-na-xt", &diamond_na_model, &sim_diamond },
	{ NULL, NULL, NULL, NULL },
};

/* Whether @name is one of the space-separated @spellings. */
static bool spelled(const char *name, const char *spellings)
{
	const char *typed = name;
	bool same = true;

	for (const char *known = spellings;; known++) {
		while (*typed == '-' || *typed == '_' || *typed == ' ')
			typed++;
		if (*known && *known != ' ') {
			if (*known != '-')
				same = same && tolower((unsigned char)*typed) == *known && *typed++;
			continue;
		}
		if ((same && !*typed) || !*known)
			return same && !*typed;
		typed = name;
		same = true;
	}
}

const struct model_entry *model_find(const char *name)
{
	for (const struct model_entry *entry = models; entry->name; entry++)
		if (spelled(name, entry->name) || spelled(name, entry->aliases))
			return entry;
	return NULL;
}
