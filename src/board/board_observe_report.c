// SPDX-License-Identifier: MIT
#include "boardfs/board/board_observe_report.h"

#include <string.h>

#include "boardfs/board/board.h"
#include "boardfs/state/state_model_source.h"

void irq_report(struct board *board, unsigned source, struct irq_cause cause, const char *fields)
{
	static const char *const vias[] = { " via=sample", " via=latch", " via=irq" };
	char record[EVENT_FIELDS_MAX];
	char *end = stpcpy(record, "source=");

	if (board_confirm(board))
		return;
	source_name(board->model, source, end);
	end = stpcpy(end + strlen(end), vias[cause.via]);
	if (cause.status >= 0)
		end = put_byte(end, " status=", (uint8_t)cause.status);
	if (*fields)
		end = mempcpy(stpcpy(end, " "), fields, strnlen(fields, EVENT_FIELDS_MAX / 2));
	if (cause.missed)
		end = put_decimal(stpcpy(end, " missed="), cause.missed, 1);
	stpcpy(end, cause.uncertain ? " certain=no" : "");
	board_record(board, record);
}

void irq_report_edges(struct board *board, unsigned source, struct irq_cause cause, uint64_t edges)
{
	cause.missed = MAX(edges, 1) - 1;
	irq_report(board, source, cause, "");
}
