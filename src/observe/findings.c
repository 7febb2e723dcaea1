// SPDX-License-Identifier: MIT
#include "boardfs/observe/findings.h"

#include "boardfs/board/health.h"
#include "boardfs/board/saved.h"
#include "boardfs/model/source.h"
#include "boardfs/observe/analog.h"
#include "boardfs/observe/counters.h"
#include "boardfs/observe/lines.h"
#include "boardfs/observe/ports.h"
#include "boardfs/observe/queue.h"
#include "boardfs/observe/report.h"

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

/* Goes on from finding *@taken, which is counted up before each. */
static void observe_from(struct board *board, uint8_t *taken)
{
	const struct finding *const first = board->device.findings;
	const struct finding *const end = first + board->device.found;
	struct sample sample = { 0 };
	unsigned records = 0;
	uint64_t ports = 0;

	if (first == end)
		return;
	if (board->settings->line_count) {
		for (const struct finding *found = first; found < end; found++)
			if (is_first_look(found, &ports))
				records += lines_due(board, found->source, (uint8_t)found->value);
		sample = (struct sample){ clock_now(&board->clock), records > 1 };
		ports = 0;
	}
	for (const struct finding *found = first + *taken; found < end; found++) {
		++*taken;
		observe(board, found, is_first_look(found, &ports) ? &sample : NULL);
	}
	board->device.found = 0;
}

void observe_findings(struct board *board)
{
	observe_from(board, &(uint8_t){ 0 });
}

static void note_service(struct board *board, struct servicing servicing)
{
	const bool changed = servicing.active || board->irq.servicing.active;

	board->irq.servicing = servicing;
	if (changed)
		board_save(board);
}

static void finish_service(struct board *board, struct irq_cause cause)
{
	board->driver->service(&board->device, cause);
	observe_from(board, &board->irq.servicing.taken);
	note_service(board, (struct servicing){ 0 });
}

void irq_service_again(struct board *board)
{
	const struct servicing *const servicing = &board->irq.servicing;

	if (servicing->active && board->driver->status)
		finish_service(
			board,
			(struct irq_cause){ .via = servicing->via == VIA_IRQ ? VIA_IRQ : VIA_LATCH,
					    .status = servicing->status });
	board->irq.servicing = (struct servicing){ 0 };
}

static bool service_latches(struct board *board, struct irq_cause cause)
{
	const struct driver *const driver = board->driver;

	if (driver->status) {
		cause.status = driver->status(&board->device);
		if (cause.status < 0)
			return false;
		/* A board without registers has a queue, which cannot be read twice. */
		note_service(board,
			     (struct servicing){ board->model->size != 0, (uint8_t)cause.status,
						 (uint8_t)cause.via });
		/* An empty address shows every latch as set. */
		if (board_check(board)) {
			note_service(board, (struct servicing){ 0 });
			return false;
		}
	}
	finish_service(board, cause);
	return driver->status;
}

bool irq_service(struct board *board, struct irq_cause cause)
{
	bool found = false;

	if (board->state->health != HEALTH_OK && board_check(board))
		return false;
	if (board->irq.latched.ports || board->irq.latched.others || cause.lines)
		found = service_latches(board, cause);
	for (uint64_t ports = board->irq.handshaking; ports; ports &= ports - 1)
		found |= port_service_handshake(board, (unsigned)__builtin_ctzll(ports), cause);
	return found;
}
