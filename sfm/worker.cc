#include "sfm/worker.h"

#include <pthread.h>

#include <utility>

#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

// Waking such a thread does not take the core from the one that woke it. A refusal costs latency.
void BecomeBatchThread() {
#ifdef SCHED_BATCH
  const sched_param no_priority = {};
  pthread_setschedparam(pthread_self(), SCHED_BATCH, &no_priority);
#endif
}

}  // namespace

Worker::Worker()
    : thread_([this, threads = std::max(1, AvailableThreads() - 1)] {
        BecomeBatchThread();
        WithThreads(threads, [this] { Work(); });
      }) {}

Worker::~Worker() {
  {
    const std::scoped_lock lock(mutex_);
    is_stopping_ = true;
  }
  has_job_.notify_one();
  thread_.join();
}

void Worker::Post(std::function<void()> job) {
  {
    const std::scoped_lock lock(mutex_);
    jobs_.push_back(std::move(job));
  }
  has_job_.notify_one();
}

void Worker::WaitForBacklog(size_t jobs) {
  std::unique_lock lock(mutex_);
  has_done_one_.wait(lock, [&] { return failure_ || jobs_.size() <= jobs; });
  if (failure_) std::rethrow_exception(failure_);
}

void Worker::WaitForBacklog(size_t jobs, Clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  if (Clock::now() < deadline)
    has_done_one_.wait_until(lock, deadline, [&] { return failure_ || jobs_.size() <= jobs; });
  if (failure_) std::rethrow_exception(failure_);
}

void Worker::Work() {
  std::unique_lock lock(mutex_);
  while (!failure_) {
    has_job_.wait(lock, [&] { return is_stopping_ || !jobs_.empty(); });
    if (is_stopping_) return;
    std::function<void()> job = std::move(jobs_.front());
    lock.unlock();
    std::exception_ptr failure;
    try {
      std::exchange(job, nullptr)();
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    failure_ = failure;
    jobs_.pop_front();
    has_done_one_.notify_all();
  }
}

}  // namespace ekfsfm
