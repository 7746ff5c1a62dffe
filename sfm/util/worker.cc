#include "sfm/util/worker.h"

#include <pthread.h>

#include <utility>

#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// Such a thread does not take a core from another as it wakes. A refusal costs latency.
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
  const std::scoped_lock lock(mutex_);
  jobs_.push_back(std::move(job));
  if (is_asleep_) has_job_.notify_one();
}

void Worker::WaitForBacklog(size_t jobs) {
  std::unique_lock lock(mutex_);
  if (jobs_.size() > jobs) has_job_.notify_one();
  has_done_one_.wait(lock, [&] { return failure_ || jobs_.size() <= jobs; });
  if (failure_) std::rethrow_exception(failure_);
}

void Worker::WaitForBacklog(size_t jobs, Clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  if (jobs_.size() > jobs && Clock::now() < deadline) {
    has_job_.notify_one();
    has_done_one_.wait_until(lock, deadline, [&] { return failure_ || jobs_.size() <= jobs; });
  }
  if (failure_) std::rethrow_exception(failure_);
}

// Waking a thread can cost the one that does it a time slice of several milliseconds. So while jobs
// keep coming, this one looks for them by itself.
void Worker::WaitForJob(std::unique_lock<std::mutex>& lock) {
  constexpr std::chrono::milliseconds kNap(2);
  constexpr int kNapsBeforeSleep = 100;
  const auto has_work = [&] { return is_stopping_ || !jobs_.empty(); };
  for (int nap = 0; nap < kNapsBeforeSleep; ++nap) {
    if (has_job_.wait_for(lock, kNap, has_work)) return;
  }
  is_asleep_ = true;
  has_job_.wait(lock, has_work);
  is_asleep_ = false;
}

void Worker::Work() {
  std::unique_lock lock(mutex_);
  while (!failure_) {
    WaitForJob(lock);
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
