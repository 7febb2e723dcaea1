// SPDX-License-Identifier: MIT
#include "boardfs/files/sim_files_sim_channel.h"

#include <strings.h>

#include "boardfs/files/tree_files_tree.h"
#include "boardfs/sim/dma.h"

#define MAX_DROPPED 1000000

static const struct choice healths[] = {
	{ "working", SIM_DMA_WORKING },
	{ "slow", SIM_DMA_SLOW },
	{ "dead", SIM_DMA_DEAD },
	{ 0 },
};

unsigned has_sim_dma(const struct model *model, unsigned unit)
{
	(void)unit;
	return model->dma != 0;
}

int show_sim_dma(const struct request *rq, struct text *out)
{
	return show_word(out, choice_name(healths, (int)sim_dma_health(rq->tree->sim->dma)));
}

static int set_health(const struct request *rq, const struct errand *errand)
{
	sim_dma_set_health(rq->tree->sim->dma, (enum sim_dma_health)errand->number[0]);
	return 0;
}

static int drop(const struct request *rq, const struct errand *errand)
{
	sim_dma_drop(rq->tree->sim->dma, (uint32_t)errand->number[0]);
	return 0;
}

static int suspend(const struct request *rq, const struct errand *errand)
{
	(void)errand;
	sim_dma_suspend(rq->tree->sim->dma);
	return 0;
}

int store_sim_dma(const struct edit *edit, char *line)
{
	uint64_t bytes = 0;
	int rc;

	if (parse_is(line, "suspend")) {
		*edit->errand = (struct errand){ .run = suspend };
		return 0;
	}
	if (!strncasecmp(line, "drop ", 5)) {
		rc = parse_uint(parse_trim(line + 5), MAX_DROPPED, &bytes, edit->err);
		*edit->errand = (struct errand){ .run = drop, .number = { (int64_t)bytes } };
		return rc;
	}
	rc = parse_choice(line, healths, edit->err);
	if (rc < 0)
		return error_set(
			edit->err, EINVAL,
			"write working, slow, dead, suspend, or drop and a number of bytes");
	*edit->errand = (struct errand){ .run = set_health, .number = { rc } };
	return 0;
}
