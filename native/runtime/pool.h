// One pool of threads serves the process. It is not libuv's, which stays free for files and DNS.
#pragma once

#include <algorithm>
#include <atomic>
#include <deque>
#include <exception>
#include <functional>
#include <memory>
#include <vector>

#include "runtime/failure.h"
#include "runtime/memory.h"

namespace tctv {

struct Batch;

struct Job {
  std::function<void()> work;
  std::function<void(std::exception_ptr)> done;
  bool alone = false;  // no other thread helps, so that its data stays in one core's cache
};

// One call's share of the pool.
struct Team {
  int threads = 1;      // the most that work for it at once
  int cores = 1;        // what all teams share
  int vectorBytes = 0;  // the widest vectors that its kernels use
  std::atomic<bool> cancelled = false;
  std::atomic<Index> flops = 0;
  std::atomic<Index> allocations = 0;

  // Guarded by the pool's lock.
  int running = 0;
  std::deque<Job> jobs;
  std::vector<Batch*> batches;
  std::vector<std::unique_ptr<ScratchStack>> stacks;
};

void submit(const std::shared_ptr<Team>& team, Job job);

// The rest may be called only from inside a job.

Team& currentTeam();
ScratchStack& currentScratch();

void countFlops(Index flops);

// Throws if the team has been cancelled.
void checkpoint();

void runBatch(Index count, const void* body, void (*call)(const void*, Index));

// Calls body(0), ..., body(count - 1) on this thread and any idle ones. Calls may nest. Work is
// always cut the same way, whatever the number of threads, so results repeat bit for bit.
template <class Body>
void parallelFor(Index count, const Body& body) {
  runBatch(count, &body, [](const void* self, Index i) { (*static_cast<const Body*>(self))(i); });
}

// Entries of a light pass that are worth a task of their own.
constexpr Index kGrain = 16384;

// Calls body(begin, end) on ranges of `step` that cover [0, count).
template <class Body>
void parallelRanges(Index count, Index step, const Body& body) {
  parallelFor(divideUp(count, step),
              [&](Index i) { body(i * step, std::min(count, (i + 1) * step)); });
}

// Calls body(item) for each of `count` items of `size` entries, small ones several to a task.
template <class Body>
void parallelItems(Index count, Index size, const Body& body) {
  parallelRanges(count, divideUp(kGrain, size), [&](Index begin, Index end) {
    for (Index item = begin; item < end; ++item) body(item);
  });
}

// A temporary array, aligned and with arbitrary contents.
template <class T>
class Scratch {
 public:
  explicit Scratch(Index count)
      : stack_(currentScratch()), data_(reinterpret_cast<T*>(stack_.push(count * sizeof(T)))) {}
  ~Scratch() { stack_.pop(); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  [[nodiscard]] T* data() const { return data_; }
  T& operator[](Index i) const { return data_[i]; }

 private:
  ScratchStack& stack_;
  T* data_;
};

}  // namespace tctv
