// The link from a running computation to its caller: the clock, progress and interruption.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>
#include <utility>

#include "common/types.hpp"

namespace covsel {

// Unwinds the other threads once one of them has failed or been interrupted.
struct Cancelled {};

class Monitor {
 public:
  // Called about twenty times a second, on the thread that made the monitor. It stops the
  // computation by throwing.
  using Callback = std::function<void(Index iteration, double residual)>;

  Monitor(double max_time, Callback callback)
      : max_time_(max_time), callback_(std::move(callback)) {}

  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  bool out_of_time() const { return max_time_ < kInfinity && seconds() >= max_time_; }

  void report(Index iteration, double residual) {
    iteration_.store(iteration, std::memory_order_relaxed);
    residual_.store(residual, std::memory_order_relaxed);
  }

  void cancel() { cancelled_ = true; }

  // Throws if the work has been cancelled. Long loops call this often, from any thread.
  void poll() {
    if (cancelled_.load(std::memory_order_relaxed)) throw Cancelled{};
    if (std::this_thread::get_id() != owner_ || seconds() < next_callback_) return;
    callback_(iteration_, residual_);
    next_callback_ = seconds() + kInterval;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double kInterval = 0.05;

  const Clock::time_point start_ = Clock::now();
  const std::thread::id owner_ = std::this_thread::get_id();
  const double max_time_;
  const Callback callback_;
  double next_callback_ = kInterval;
  std::atomic<Index> iteration_{0};
  std::atomic<double> residual_{kInfinity};
  std::atomic<bool> cancelled_{false};
};

}  // namespace covsel
