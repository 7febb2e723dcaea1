// SPDX-License-Identifier: MIT
#include "boardfs/board/irq_observe_service.h"

#include <syslog.h>

#include "boardfs/board/board.h"
#include "boardfs/board/irq_observe_findings.h"
#include "boardfs/board/ports.h"
#include "boardfs/board/saved.h"

/* Returns how the service was first set off. */
static enum irq_via open_receipts(struct board *board, enum irq_via via)
{
	volatile struct receipts *const receipts = &board->takings->service;

	if (!receipts_open(&board->bus, receipts, board->irq.services + 1))
		receipts->remark = (uint8_t)via;
	return receipts->remark == VIA_IRQ ? VIA_IRQ : VIA_LATCH;
}

/* The save that makes the records count also puts the receipts out of date. */
static void end_service(struct board *board)
{
	board->irq.services += board->unsaved;
	board_end_batch(board);
	board->takings->service.count = 0;
	board->bus.receipts = NULL;
	service_admit_doubt(board);
}

void service_admit_doubt(struct board *board)
{
	if (board->bus.doubtful)
		board_log(
			board, LOG_WARNING,
			"a kill fell on the very read that takes a latched change or a strobed byte, so one may be lost");
	board->bus.doubtful = false;
}

void service_expect(struct board *board)
{
	open_receipts(board, VIA_LATCH);
}

void service_conclude(struct board *board)
{
	/* Those of an earlier worker, which this write had no use for, wait for irq_service(). */
	if (!board->bus.next_receipt) {
		board->bus.receipts = NULL;
		observe_findings(board);
		return;
	}
	board_begin_batch(board);
	observe_findings(board);
	end_service(board);
}

static bool service_latches(struct board *board, struct irq_cause cause)
{
	const struct driver *const driver = board->driver;

	if (driver->status) {
		cause.status = board_result(board, driver->status(&board->device));
		/* An empty address shows every latch as set. */
		if (cause.status < 0 || board_check(board))
			return false;
	}
	board_result(board, driver->service(&board->device, cause));
	observe_findings(board);
	board_save(board);
	return driver->status;
}

static bool service_all(struct board *board, struct irq_cause cause)
{
	bool found = false;

	if (board->irq.latched.ports || board->irq.latched.others || cause.lines)
		found = service_latches(board, cause);
	for (uint64_t ports = board->irq.handshaking; ports; ports &= ports - 1)
		found |= port_service_handshake(board, (unsigned)__builtin_ctzll(ports), cause);
	return found;
}

bool irq_service(struct board *board, struct irq_cause cause)
{
	const struct irq_state *const irq = &board->irq;
	bool found = false;
	unsigned left;

	if (board_health(board) != HEALTH_OK)
		return false;
	if (!irq->latched.ports && !irq->latched.others && !cause.lines && !irq->handshaking)
		return false;
	cause.via = open_receipts(board, cause.via);
	board_begin_batch(board);
	/* A write to several ports can have left the receipts of several services. */
	do {
		left = receipts_left(&board->bus);
		found |= service_all(board, cause);
		cause.lines = 0;
	} while (receipts_left(&board->bus) && receipts_left(&board->bus) < left);
	end_service(board);
	return found;
}
