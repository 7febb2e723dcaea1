// SPDX-License-Identifier: MIT
#include "boardfs/board/irq_observe_findings.h"

#include "boardfs/board/analog_observe_analog.h"
#include "boardfs/board/board_observe_report.h"
#include "boardfs/board/counters.h"
#include "boardfs/board/lines.h"
#include "boardfs/board/ports.h"
#include "boardfs/board/ports_observe_queue.h"
#include "boardfs/board/saved.h"
#include "boardfs/state/state_model_source.h"

/* The first finding for each port is of one moment. Later ones are of what happened meanwhile. */
static bool is_first_look(const struct finding *found, uint64_t *ports)
{
	const uint64_t port = found->kind == FOUND_LEVELS ? BIT64(found->source) : 0;
	const bool first = port & ~*ports;

	*ports |= port;
	return first;
}

static void observe(struct board *board, const struct finding *found, const struct sample *sample)
{
	switch (found->kind) {
	case FOUND_LEVELS:
		port_observed(board, *found, sample);
		break;
	case FOUND_RISE:
		port_rose(board, found->source, (uint8_t)found->mask, found->cause);
		break;
	case FOUND_BYTE:
		port_received(board, found->source, (uint8_t)found->value, found->cause);
		break;
	case FOUND_EDGE:
		if (found->source < SOURCE_EXT)
			counter_fired(board, found->source - SOURCE_COUNTER, found->cause);
		else
			irq_report(board, found->source, found->cause, "");
		break;
	case FOUND_CHANGE:
		queue_changed(board, found);
		break;
	case FOUND_DRIFT:
		queue_drifted(board, found);
		break;
	case FOUND_CONVERSION:
		if (irq_enabled(board->state, SOURCE_ADC))
			adc_converted(board, found->mask, found->value, found->cause);
		break;
	}
}

void observe_findings(struct board *board)
{
	const struct finding *const first = board->device.findings;
	const struct finding *const end = first + board->device.found;
	volatile struct receipts *const receipts = board->bus.receipts;
	struct sample sample = { 0 };
	unsigned records = 0;
	uint64_t changed = 0;
	uint64_t ports = 0;

	if (first == end)
		return;
	for (const struct finding *found = first; found < end; found++)
		changed |= found->kind == FOUND_CHANGE ? BIT64(found->source) : 0;
	queue_read_ports(board, changed);
	if (board->settings->line_count) {
		for (const struct finding *found = first; found < end; found++)
			if (is_first_look(found, &ports))
				records += lines_due(board, found->source, (uint8_t)found->value);
		sample = (struct sample){ .time = clock_now(&board->clock), .tied = records > 1 };
		ports = 0;
	}
	/* A look at the pins goes with the edges counted by then, so it is made afresh each time.
	 */
	board->bus.receipts = NULL;
	board_begin_batch(board);
	for (const struct finding *found = first; found < end; found++)
		observe(board, found, is_first_look(found, &ports) ? &sample : NULL);
	board->device.found = 0;
	board_end_batch(board);
	board->bus.receipts = receipts;
}
