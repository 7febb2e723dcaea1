// SPDX-License-Identifier: MIT
/* The thread that sends notifications to the kernel. */
#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "internal.h"

static void *run_jobs(void *context)
{
	struct notifier *const notifier = context;

	/* If it is killed while it waits, it must not keep the worker's locks and sockets open. */
	close_others_in_thread((const int[]){ notifier->connection, notifier->wakeup }, 2);
	pthread_mutex_lock(&notifier->mutex);
	while (notifier->running || notifier->jobs.next != &notifier->jobs) {
		struct list *const first = notifier->jobs.next;
		struct notify_job *const job = LIST_MEMBER(first, struct notify_job, link);

		if (first != &notifier->jobs)
			list_remove(first);
		pthread_mutex_unlock(&notifier->mutex);
		if (first != &notifier->jobs)
			job->run(job);
		else
			eventfd_read(notifier->wakeup, &(eventfd_t){ 0 });
		pthread_mutex_lock(&notifier->mutex);
	}
	pthread_mutex_unlock(&notifier->mutex);
	/* Its own table would close only after the thread has been joined. */
	close_others_in_thread(NULL, 0);
	return NULL;
}

int notifier_start(struct notifier *notifier, int connection)
{
	int rc;

	*notifier = (struct notifier){ .mutex = PTHREAD_MUTEX_INITIALIZER,
				       .connection = connection,
				       .wakeup = eventfd(0, EFD_CLOEXEC) };
	list_init(&notifier->jobs);
	if (notifier->wakeup < 0)
		return errno;
	notifier->running = true;
	rc = thread_start(&notifier->thread, run_jobs, notifier);
	if (rc) {
		notifier->running = false;
		close(notifier->wakeup);
	}
	return rc;
}

void notifier_add(struct notifier *notifier, struct notify_job *job)
{
	pthread_mutex_lock(&notifier->mutex);
	list_append(&notifier->jobs, &job->link);
	pthread_mutex_unlock(&notifier->mutex);
	eventfd_write(notifier->wakeup, 1);
}

void notifier_stop(struct notifier *notifier)
{
	pthread_mutex_lock(&notifier->mutex);
	notifier->running = false;
	pthread_mutex_unlock(&notifier->mutex);
	eventfd_write(notifier->wakeup, 1);
}

void notifier_join(struct notifier *notifier)
{
	pthread_join(notifier->thread, NULL);
	close(notifier->wakeup);
}
