// The pool's threads, and how they share out work.
#include "runtime/pool.h"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <list>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

namespace tctv {

// The items of one parallelFor. It lives on its owner's stack.
struct Batch {
  Index count;
  const void* body;
  void (*call)(const void*, Index);
  const Batch* parent;
  std::atomic<Index> next = 0;
  std::atomic<bool> failed = false;
  std::exception_ptr failure = nullptr;
  int helpers = 0;

  [[nodiscard]] bool open() const { return next < count; }
  [[nodiscard]] bool within(const Batch* outer) const {
    const Batch* batch = this;
    while (batch != nullptr && batch != outer) batch = batch->parent;
    return batch == outer;
  }
};

namespace {

using Lock = std::unique_lock<std::mutex>;

// Waking a sleeping thread takes longer than the gap between two kernels.
constexpr std::chrono::microseconds kSpin(60);

// OpenBLAS has work buffers for a fixed number of callers.
constexpr int kMostThreads = 128;

struct Place {
  Team* team = nullptr;
  ScratchStack* scratch = nullptr;
  const Batch* batch = nullptr;
  Index flops = 0;
  bool alone = false;
};
thread_local Place here;

void drain(Batch& batch) {
  const Batch* outer = std::exchange(here.batch, &batch);
  try {
    for (Index i = batch.next++; i < batch.count; i = batch.next++) {
      checkpoint();
      batch.call(batch.body, i);
    }
  } catch (...) {
    batch.next = batch.count;
    if (!batch.failed.exchange(true)) batch.failure = std::current_exception();
  }
  here.batch = outer;
  if (outer == nullptr) here.team->flops += std::exchange(here.flops, 0);
}

// The outermost batch with items left, among those inside `outer` (among all, if it is null).
Batch* openBatch(const Team& team, const Batch* outer) {
  for (Batch* batch : team.batches) {
    if (batch->open() && batch->within(outer)) return batch;
  }
  return nullptr;
}

// A call with no thread gets one even when the cores are busy, up to this many threads in all. The
// operating system then shares the cores, so a small call never waits for a large one's kernel.
int overflowLimit(const Team& team) { return 2 * team.cores + 2; }

class Pool {
 public:
  // Never destroyed: its threads may be working while the process exits.
  static Pool& instance() {
    static Pool& pool = *new Pool;
    return pool;
  }

  void submit(const std::shared_ptr<Team>& team, Job job) {
    const Lock lock(mutex_);
    const bool known = std::find(teams_.begin(), teams_.end(), team) != teams_.end();
    const bool alone = teams_.size() == (known ? 1 : 0);
    grow(std::max(team->threads, alone ? 1 : overflowLimit(*team)));
    while (static_cast<int>(team->stacks.size()) + team->running < team->threads) {
      team->stacks.push_back(std::make_unique<ScratchStack>());
    }
    if (!known) teams_.push_back(team);
    team->jobs.push_back(std::move(job));
    announce();
  }

  void share(Batch& batch) {
    Team& team = *here.team;
    Lock lock(mutex_);
    team.batches.push_back(&batch);
    announce();
    lock.unlock();
    drain(batch);
    lock.lock();
    std::erase(team.batches, &batch);
    while (batch.helpers > 0) {
      if (Batch* inner = openBatch(team, &batch)) {
        help(*inner, lock);
      } else {
        wait(lock, true);
      }
    }
  }

 private:
  void grow(int wanted) {
    try {
      for (; workers_ < std::min(wanted, kMostThreads); ++workers_) {
        std::thread([this] { serve(); }).detach();
      }
    } catch (const std::system_error&) {
      if (workers_ == 0) throw std::bad_alloc();
    }
  }

  void announce() {
    ++epoch_;
    changed_.notify_all();
  }

  void wait(Lock& lock, bool spin) {
    const unsigned seen = epoch_;
    if (spin) {
      lock.unlock();
      const auto end = std::chrono::steady_clock::now() + kSpin;
      while (epoch_ == seen && std::chrono::steady_clock::now() < end) std::this_thread::yield();
      lock.lock();
    }
    changed_.wait(lock, [&] { return epoch_ != seen; });
  }

  void help(Batch& batch, Lock& lock) {
    ++batch.helpers;
    lock.unlock();
    drain(batch);
    lock.lock();
    if (--batch.helpers == 0) announce();
  }

  // Teams take turns: the one chosen goes to the back.
  std::shared_ptr<Team> choose() {
    for (auto it = teams_.begin(); it != teams_.end(); ++it) {
      const Team& team = **it;
      const int limit = team.running == 0 ? overflowLimit(team) : team.cores;
      if (team.running >= team.threads || running_ >= std::max(limit, team.threads)) continue;
      if (team.jobs.empty() && openBatch(team, nullptr) == nullptr) continue;
      teams_.splice(teams_.end(), teams_, it);
      return teams_.back();
    }
    return nullptr;
  }

  static void runJob(Team& team, Lock& lock) {
    Job job = std::move(team.jobs.front());
    team.jobs.pop_front();
    lock.unlock();
    here.alone = job.alone;
    std::exception_ptr failure;
    try {
      checkpoint();
      job.work();
    } catch (...) {
      failure = std::current_exception();
    }
    team.flops += std::exchange(here.flops, 0);
    job.work = nullptr;  // lets go of the buffers before JavaScript hears
    job.done(failure);
    lock.lock();
  }

  void workFor(const std::shared_ptr<Team>& team, Lock& lock) {
    std::unique_ptr<ScratchStack> stack = std::move(team->stacks.back());
    team->stacks.pop_back();
    const std::size_t allocations = stack->allocations();
    here = {team.get(), stack.get(), nullptr};
    ++team->running;
    ++running_;
    if (!team->jobs.empty()) {
      runJob(*team, lock);
    } else if (Batch* batch = openBatch(*team, nullptr)) {
      help(*batch, lock);
    }
    --team->running;
    --running_;
    here = {};
    team->allocations += static_cast<Index>(stack->allocations() - allocations);
    team->stacks.push_back(std::move(stack));
    if (team->running == 0 && team->jobs.empty()) teams_.remove(team);
    // This thread may now turn to another team, and leave these jobs to one that is asleep.
    if (!team->jobs.empty() && teams_.size() > 1) announce();
  }

  [[noreturn]] void serve() {
    Lock lock(mutex_);
    for (bool worked = false;;) {
      std::shared_ptr<Team> team = choose();
      if (!team) {
        wait(lock, std::exchange(worked, false));
        continue;
      }
      workFor(team, lock);
      worked = true;
      if (team.use_count() == 1) {  // unmapping its scratch need not hold up the others
        lock.unlock();
        team.reset();
        lock.lock();
      }
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<unsigned> epoch_ = 0;
  std::list<std::shared_ptr<Team>> teams_;  // those with work waiting or in hand
  int workers_ = 0;
  int running_ = 0;
};

}  // namespace

void submit(const std::shared_ptr<Team>& team, Job job) {
  Pool::instance().submit(team, std::move(job));
}

Team& currentTeam() { return *here.team; }

ScratchStack& currentScratch() { return *here.scratch; }

void countFlops(Index flops) { here.flops += flops; }

void checkpoint() {
  if (here.team->cancelled) throw Failure("INTERNAL", "The session was closed.");
}

void runBatch(Index count, const void* body, void (*call)(const void*, Index)) {
  Batch batch{count, body, call, here.batch};
  if (count > 1 && here.team->threads > 1 && !here.alone) {
    Pool::instance().share(batch);
  } else {
    drain(batch);
  }
  if (batch.failure) std::rethrow_exception(batch.failure);
}

}  // namespace tctv
