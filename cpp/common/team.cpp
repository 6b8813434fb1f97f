#include "common/team.hpp"

namespace covsel {
namespace {

// Parallel loops often follow each other within microseconds, less than it takes to wake a
// sleeping thread. So a waiting thread spins, then yields, and only after a while gives up.
template <class Condition>
bool wait_briefly(Condition&& ready) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(5);
  do {
    for (int spin = 0; spin < 2000; ++spin) {
      if (ready()) return true;
    }
    std::this_thread::yield();
  } while (std::chrono::steady_clock::now() < deadline);
  return false;
}

}  // namespace

Team::~Team() {
  closing_ = true;
  wake_workers();
  for (std::thread& worker : workers_) worker.join();
}

void Team::run(Index count, const Task& body) {
  while (length(workers_) + 1 < std::min<Index>(size_, count)) {
    workers_.emplace_back(&Team::serve, this, static_cast<int>(workers_.size()) + 1);
  }
  Job job{body, count};
  job_ = &job;
  wake_workers();
  work(job, 0);

  // A worker marks itself busy before it reads job_, so none can still reach `job` after this.
  job_ = nullptr;
  while (!wait_briefly([&] { return busy_ == 0; })) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    try {
      monitor_.poll();
    } catch (...) {
      record_failure();
    }
  }
  if (failure_) std::rethrow_exception(failure_);
}

void Team::serve(int thread) {
  std::uint64_t seen = 0;
  const auto has_news = [&] { return generation_ != seen; };
  while (true) {
    if (!wait_briefly(has_news)) {
      std::unique_lock lock(mutex_);
      wake_.wait(lock, has_news);
    }
    seen = generation_;
    if (closing_) return;
    ++busy_;
    if (Job* job = job_) work(*job, thread);
    --busy_;
  }
}

void Team::work(Job& job, int thread) {
  try {
    for (Index task = job.next++; task < job.count; task = job.next++) {
      monitor_.poll();
      job.body(task, thread);
    }
  } catch (...) {
    record_failure();
  }
}

void Team::wake_workers() {
  {
    std::lock_guard lock(mutex_);
    ++generation_;
  }
  wake_.notify_all();
}

// The cause is stored before the others are cancelled, so it is never hidden by their Cancelled.
void Team::record_failure() {
  std::lock_guard lock(mutex_);
  if (!failure_) failure_ = std::current_exception();
  monitor_.cancel();
}

}  // namespace covsel
