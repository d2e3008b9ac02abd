/* One team of threads for the process.
 *
 * A caller that finds the team busy does its tasks alone, so concurrent solves never wait
 * on each other. The caller always works too, and waits only for helpers that have joined
 * in: a helper that gets no processor holds nobody up. A forked child starts with no team.
 */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

#include "kernel.h"

#ifdef __SSE2__
#include <xmmintrin.h>
/* The tails of a wave underflow, and subnormal numbers are a hundred times slower. */
static unsigned flush_subnormals(void) { unsigned mode = _mm_getcsr(); _mm_setcsr(mode | 0x8040); return mode; }
static void restore(unsigned mode) { _mm_setcsr(mode); }
static void relax(void) { _mm_pause(); }
#else
static unsigned flush_subnormals(void) { return 0; }
static void restore(unsigned mode) { (void)mode; }
static void relax(void) {}
#endif

static const double SPIN = 4e-4; /* seconds that a helper stays awake for the next pass */

static struct {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    atomic_int busy, open, inside, asleep;
    atomic_uint round;
    atomic_size_t next;
    int helpers, threads;
    size_t count;
    pv_task task;
    const void *context;
} team = {.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};

double pv_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static void work(int thread)
{
    for (size_t index; (index = team.next++) < team.count;) team.task(team.context, index, thread);
}

static void await_round(unsigned seen)
{
    double until = pv_clock() + SPIN;
    for (unsigned spins = 1; team.round == seen; spins++) {
        relax();
        if (spins % 64) continue;
        sched_yield();
        if (pv_clock() < until) continue;
        pthread_mutex_lock(&team.lock);
        team.asleep++;
        while (team.round == seen) pthread_cond_wait(&team.wake, &team.lock);
        team.asleep--;
        pthread_mutex_unlock(&team.lock);
    }
}

static void *helper(void *number)
{
    int thread = (int)(intptr_t)number;
    flush_subnormals();
    for (;;) {
        unsigned seen = team.round;
        team.inside++;
        if (team.open && thread < team.threads) work(thread);
        team.inside--;
        await_round(seen);
    }
    return NULL;
}

static void forget_team(void)
{
    pthread_mutex_init(&team.lock, NULL);
    pthread_cond_init(&team.wake, NULL);
    team.helpers = 0;
    team.busy = 0;
    team.open = 0;
    team.inside = 0;
    team.asleep = 0;
}

static void watch_forks(void) { pthread_atfork(NULL, NULL, forget_team); }

static void recruit(int helpers)
{
    sigset_t all, before; /* helpers block every signal, so Ctrl-C reaches Python's thread */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    for (pthread_t id; team.helpers < helpers; team.helpers++) {
        if (pthread_create(&id, NULL, helper, (void *)(intptr_t)(team.helpers + 1))) break;
        pthread_detach(id);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void pv_parallel(int threads, size_t count, pv_task task, const void *context)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    unsigned mode = flush_subnormals();
    if (threads < 2 || count < 2 || (pthread_once(&once, watch_forks), atomic_exchange(&team.busy, 1))) {
        for (size_t index = 0; index < count; index++) task(context, index, 0);
        restore(mode);
        return;
    }
    if (team.helpers < threads - 1) recruit(threads - 1);
    team.task = task;
    team.context = context;
    team.count = count;
    team.threads = threads;
    team.next = 0;
    team.open = 1;
    team.round++;
    if (team.asleep) {
        pthread_mutex_lock(&team.lock);
        pthread_cond_broadcast(&team.wake);
        pthread_mutex_unlock(&team.lock);
    }
    work(0);
    team.open = 0;
    for (unsigned spins = 1; team.inside; spins++) spins % 256 ? relax() : (void)sched_yield();
    team.busy = 0;
    restore(mode);
}
