// SPDX-License-Identifier: MIT
/* The thread that sends notifications to the kernel. */
#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "internal.h"

static void *run_jobs(void *context)
{
	struct late_queue *const late = context;

	/* If it is killed while it waits, it must not keep the worker's locks and sockets open. */
	close_others_in_thread((const int[]){ late->connection, late->bell }, 2);
	pthread_mutex_lock(&late->mutex);
	while (late->running || late->jobs.next != &late->jobs) {
		struct list *const first = late->jobs.next;
		struct late_job *const job = LIST_MEMBER(first, struct late_job, link);

		if (first != &late->jobs)
			list_remove(first);
		pthread_mutex_unlock(&late->mutex);
		if (first != &late->jobs)
			job->run(job);
		else
			eventfd_read(late->bell, &(eventfd_t){ 0 });
		pthread_mutex_lock(&late->mutex);
	}
	pthread_mutex_unlock(&late->mutex);
	/* Its own table would close only after the thread has been joined. */
	close_others_in_thread(NULL, 0);
	return NULL;
}

int late_start(struct late_queue *late, int connection)
{
	int rc;

	*late = (struct late_queue){ .mutex = PTHREAD_MUTEX_INITIALIZER,
				     .connection = connection,
				     .bell = eventfd(0, EFD_CLOEXEC) };
	list_init(&late->jobs);
	if (late->bell < 0)
		return errno;
	late->running = true;
	rc = thread_start(&late->thread, run_jobs, late);
	if (rc) {
		late->running = false;
		close(late->bell);
	}
	return rc;
}

void late_add(struct late_queue *late, struct late_job *job)
{
	pthread_mutex_lock(&late->mutex);
	list_append(&late->jobs, &job->link);
	pthread_mutex_unlock(&late->mutex);
	eventfd_write(late->bell, 1);
}

void late_stop(struct late_queue *late)
{
	pthread_mutex_lock(&late->mutex);
	late->running = false;
	pthread_mutex_unlock(&late->mutex);
	eventfd_write(late->bell, 1);
}

void late_join(struct late_queue *late)
{
	pthread_join(late->thread, NULL);
	close(late->bell);
}
