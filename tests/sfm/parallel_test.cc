#include "sfm/util/parallel.h"

#include <gmock/gmock.h>

#include <atomic>
#include <stdexcept>
#include <thread>

namespace ekfsfm {
namespace {

TEST(Parallel, PartsCoverEveryItemOnce) {
  EXPECT_EQ(PartCount(0, 64), 1U);
  EXPECT_EQ(PartCount(128, 64), 2U);
  EXPECT_EQ(PartCount(129, 64), 3U);
  std::vector<int> visits(1000, 0);
  ForEachIndex(
      visits.size(), [&](size_t i) { ++visits[i]; }, 7);
  EXPECT_THAT(visits, testing::Each(1));
}

TEST(Parallel, AStreamKeepsItsOrderAndEachItemItsSlot) {
  std::vector<int> slots(3);
  std::vector<int> squares;
  int next = 0;
  RunStream(slots.size(), {.read = [&](size_t slot) { return (slots[slot] = next++) < 2000; },
                           .prepare = [&](size_t slot) { slots[slot] *= slots[slot]; },
                           .consume = [&](size_t slot) { squares.push_back(slots[slot]); }});
  ASSERT_EQ(squares.size(), 2000U);
  for (int i = 0; i < 2000; ++i) ASSERT_EQ(squares[i], i * i);
}

TEST(Parallel, AStageThatThrowsDoesNotCutShortTheLoopsOfAnother) {
  std::atomic<int> short_loops = 0;
  const auto loop = [&](size_t /*slot*/) {
    for (int round = 0; round < 50; ++round) {
      std::atomic<int> parts = 0;
      ForEachIndex(
          20, [&](size_t /*i*/) { ++parts; }, 1);
      if (parts != 20) ++short_loops;
    }
  };
  for (int trial = 0; trial < 50; ++trial) {
    int left = 20;
    const auto consume = [&](size_t /*slot*/) {
      if (--left == 0) throw std::runtime_error("stop");
    };
    EXPECT_THROW(RunStream(4, {[](size_t /*slot*/) { return true; }, loop, consume}),
                 std::runtime_error);
  }
  EXPECT_EQ(short_loops, 0);
}

TEST(Parallel, ALimitOfOneKeepsAllWorkOnTheCallersThread) {
  std::vector<std::thread::id> threads(2000);
  WithThreads(1, [&] {
    EXPECT_EQ(AvailableThreads(), 1);
    ForEachIndex(
        threads.size(), [&](size_t i) { threads[i] = std::this_thread::get_id(); }, 1);
  });
  EXPECT_THAT(threads, testing::Each(std::this_thread::get_id()));
}

#ifdef EKFSFM_THREAD_SANITIZER
// Waits for a second caller, so that the two are on different threads, and then races with it.
class Race {
 public:
  void Join() {
    const int turn = steps_.fetch_add(1, std::memory_order_relaxed);
    // The sanitizer can miss writes in the same instant, so they take turns. Being relaxed, that
    // gives them no order in its eyes.
    while (steps_.load(std::memory_order_relaxed) < 2 + turn) std::this_thread::yield();
    shared_ = turn;
    steps_.fetch_add(1, std::memory_order_relaxed);
  }

 private:
  // Two arrivals, then two writes.
  std::atomic<int> steps_ = 0;
  volatile int shared_ = 0;
};

void RaceInAStream() {
  Race race;
  int left = 2;
  RunStream(2, {[&](size_t /*slot*/) { return left-- > 0; }, [&](size_t /*slot*/) { race.Join(); },
                [](size_t /*slot*/) {}});
}

// What parallel.cc tells the sanitizer must not blind it.
TEST(ParallelDeathTest, TheSanitizerSeesARealRace) {
  if (AvailableThreads() < 2) GTEST_SKIP() << "a race needs two cores";
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  Race race;
  EXPECT_DEATH(RunBoth([&] { race.Join(); }, [&] { race.Join(); }), "data race");
  EXPECT_DEATH(RaceInAStream(), "data race");
}
#endif

}  // namespace
}  // namespace ekfsfm
