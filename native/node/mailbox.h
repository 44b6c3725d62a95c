// The way back from the pool's threads to the event loop.
#pragma once

#include <napi.h>

#include <map>
#include <mutex>
#include <utility>

#include "node/errors.h"
#include "runtime/pool.h"

namespace tctv {

// Carries finished runs to their promises. It outlives a worker thread that is terminated in
// mid-run, and then drops what it is given.
class Mailbox {
 public:
  static std::shared_ptr<Mailbox> open(Napi::Env env, const std::shared_ptr<Team>& team) {
    auto box = std::make_shared<Mailbox>();
    box->bell_ = Bell::New(env, "tctv", 0, 1, box.get(),
                           [box, weak = std::weak_ptr(team)](Napi::Env, void*, Mailbox*) {
                             if (auto alive = weak.lock()) alive->cancelled = true;
                             const std::lock_guard lock(box->mutex_);
                             box->gone_ = true;
                           });
    box->bell_.Unref(env);
    return box;
  }

  // On the JavaScript thread. The process stays alive only while a run is awaited.
  Index expect(const Napi::Promise::Deferred& deferred) {
    if (waiting_.empty()) bell_.Ref(deferred.Env());
    waiting_.emplace(tickets_, deferred);
    return tickets_++;
  }

  // On any thread.
  void post(Index ticket, std::exception_ptr failure) {
    const std::lock_guard lock(mutex_);
    if (gone_) return;
    finished_.emplace_back(ticket, std::move(failure));
    // Once Node says that it is closing, the function must not be touched again.
    gone_ = bell_.NonBlockingCall() == napi_closing;
  }

  // On the JavaScript thread. Rejects what is still awaited, without waiting for its kernel.
  void close(Napi::Env env) {
    const auto closed = std::make_exception_ptr(Failure("INTERNAL", "The session was closed."));
    for (auto& run : std::exchange(waiting_, {})) run.second.Reject(toError(env, closed).Value());
    hangUp();
  }

  // On the JavaScript thread, even while it collects garbage.
  void hangUp() {
    const std::lock_guard lock(mutex_);
    if (!std::exchange(gone_, true)) bell_.Release();
  }

 private:
  static void deliver(Napi::Env env, Napi::Function /*callback*/, Mailbox* box, void* /*data*/) {
    if (env == nullptr) return;
    std::unique_lock lock(box->mutex_);
    const auto finished = std::exchange(box->finished_, {});
    lock.unlock();
    try {
      for (const auto& [ticket, failure] : finished) {
        const auto run = box->waiting_.extract(ticket);
        if (run.empty()) continue;
        if (box->waiting_.empty()) box->bell_.Unref(env);
        if (failure) {
          run.mapped().Reject(toError(env, failure).Value());
        } else {
          run.mapped().Resolve(env.Undefined());
        }
      }
    } catch (const Napi::Error&) {
      // The thread is being terminated, and nobody is left to tell.
    }
  }

  using Bell = Napi::TypedThreadSafeFunction<Mailbox, void, deliver>;
  Bell bell_;
  std::mutex mutex_;
  bool gone_ = false;
  std::vector<std::pair<Index, std::exception_ptr>> finished_;
  std::map<Index, Napi::Promise::Deferred> waiting_;
  Index tickets_ = 0;
};

}  // namespace tctv
