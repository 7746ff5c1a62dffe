#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace ekfsfm {

// Does jobs in their order on a thread of its own, and leaves a core to the thread that posts them.
// Once a job has thrown, no more are done, and the waits throw the same.
class Worker {
 public:
  using Clock = std::chrono::steady_clock;

  Worker();
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  // Drops the jobs that have not begun.
  ~Worker();

  void Post(std::function<void()> job);

  // Until at most so many jobs are not done.
  void WaitForBacklog(size_t jobs);
  void WaitForBacklog(size_t jobs, Clock::time_point deadline);

 private:
  void WaitForJob(std::unique_lock<std::mutex>& lock);
  void Work();

  std::mutex mutex_;
  std::condition_variable has_job_;
  std::condition_variable has_done_one_;
  // The first stays while it is being done.
  std::deque<std::function<void()>> jobs_;
  std::exception_ptr failure_;
  bool is_asleep_ = false;
  bool is_stopping_ = false;
  std::thread thread_;
};

}  // namespace ekfsfm
