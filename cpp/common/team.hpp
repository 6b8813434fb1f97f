// Threads that live for one call, which keeps fork() safe. They start at the first parallel loop.
//
// The core does all of its own threading: BLAS runs on one thread, on pieces small enough that
// Ctrl-C is noticed between them.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

#include "common/monitor.hpp"

namespace covsel {

class Team {
 public:
  Team(int size, Monitor& monitor) : size_(size), monitor_(monitor) {}
  ~Team();

  int size() const { return size_; }
  Monitor& monitor() const { return monitor_; }

  // Runs body(task, thread) for every task in [0, count), with thread in [0, size()). The first
  // exception is rethrown here. A body that needs a team makes its own, of size one.
  template <class Body>
  void for_each(Index count, Body&& body) {
    if (size_ > 1 && count > 1) return run(count, std::ref(body));
    for (Index task = 0; task < count; ++task) {
      monitor_.poll();
      body(task, 0);
    }
  }

  // Runs body(begin, end, thread) over [0, count) in ranges of `grain`.
  template <class Body>
  void for_ranges(Index count, Index grain, Body&& body) {
    for_each((count + grain - 1) / grain, [&](Index task, int thread) {
      body(task * grain, std::min(count, (task + 1) * grain), thread);
    });
  }

  // Runs body(i) for every i in [0, count), handing out `grain` at a time.
  template <class Body>
  void for_indices(Index count, Index grain, Body&& body) {
    for_ranges(count, grain, [&](Index begin, Index end, int) {
      for (Index i = begin; i < end; ++i) body(i);
    });
  }

 private:
  using Task = std::function<void(Index, int)>;
  struct Job {
    const Task& body;
    Index count;
    std::atomic<Index> next{0};
  };

  void run(Index count, const Task& body);
  void serve(int thread);
  void work(Job& job, int thread);
  void wake_workers();
  void record_failure();

  const int size_;
  Monitor& monitor_;
  std::vector<std::thread> workers_;
  std::atomic<Job*> job_{nullptr};
  std::atomic<std::uint64_t> generation_{0};
  std::atomic<int> busy_{0};
  std::atomic<bool> closing_{false};
  std::mutex mutex_;
  std::condition_variable wake_;
  std::exception_ptr failure_;
};

}  // namespace covsel
