// What binding.d.ts documents. Only this file and node/ speak N-API.
#include <napi.h>

#include <chrono>
#include <map>
#include <utility>

#include "math/blas.h"
#include "math/simd.h"
#include "node/errors.h"
#include "node/mailbox.h"
#include "runtime/pool.h"
#include "runtime/spec.h"

namespace tctv {
namespace {

constexpr int kDeepestSpec = 4;
constexpr std::uint32_t kLongestList = 1 << 16;
constexpr Index kLargestBuffer = Index{1} << 40;

// Before Node 22 a buffer ends at 4 GiB. Node refuses a longer one by calling its finalizer, which
// node-addon-api then frees a second time.
void requireAddressable(Napi::Env env, Index bytes) {
  if (bytes > Index{1} << 32 && Napi::VersionManagement::GetNodeVersion(env)->major < 22) {
    throw Failure("TOO_LARGE", "An array of over 4 GiB is needed. Use Node 22, or less data.");
  }
}

struct Program {
  std::vector<Spec> specs;  // they keep the buffers alive
  std::vector<Step> steps;
  std::vector<std::shared_ptr<std::atomic<Index>>> nanoseconds;
  // Kernels keep state between runs, so a program cannot overlap itself.
  std::shared_ptr<std::atomic<bool>> running = std::make_shared<std::atomic<bool>>(false);

  void run(Index times) const {
    for (std::size_t turn = 0; turn < times * steps.size(); ++turn) {
      const std::size_t i = turn % steps.size();
      checkpoint();
      const auto start = std::chrono::steady_clock::now();
      steps[i]();
      *nanoseconds[i] += std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count();
    }
  }
};

class Session : public Napi::ObjectWrap<Session> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(
        env, "Session",
        {method<&Session::allocate>("allocate"), method<&Session::bind>("bind"),
         method<&Session::run>("run"), method<&Session::mark>("mark"),
         method<&Session::release>("release"), method<&Session::statistics>("statistics"),
         InstanceMethod<&Session::close>("close")});
  }

  explicit Session(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    guarded(info.Env(), [&] {
      const Spec options = readSpec(info[0], 0);
      doubles_ = options.choice("precision", {"single", "double"}) == 1;
      team_ = std::make_shared<Team>();
      team_->threads = static_cast<int>(options.integer("threads", 1, 1024));
      team_->cores = static_cast<int>(options.integer("cores", 1, 1 << 16));
      team_->vectorBytes = std::min(widestVectorBytes(),
                                    16 << options.choice("simd", {"portable", "avx2", "avx512"}));
      mailbox_ = Mailbox::open(info.Env(), team_);
    });
  }

  ~Session() override {
    if (mailbox_) mailbox_->hangUp();
  }

 private:
  // An ArrayBuffer shares its memory with the programs bound to it, so neither detaching nor
  // collecting it can pull the memory from under a kernel.
  struct Lease {
    std::shared_ptr<std::shared_ptr<Memory>> memory;
    Napi::Reference<Napi::ArrayBuffer> buffer;
    Index number;
  };

  using Method = Napi::Value (Session::*)(const Napi::CallbackInfo&);

  template <Method kMethod>
  Napi::Value call(const Napi::CallbackInfo& info) {
    return guarded(info.Env(), [&] {
      require(team_ != nullptr, "an open session");
      return (this->*kMethod)(info);
    });
  }

  template <Method kMethod>
  static PropertyDescriptor method(const char* name) {
    return InstanceMethod<&Session::call<kMethod>>(name);
  }

  static double numberOf(const Napi::Value& value) {
    require(value.IsNumber(), "a number");
    return value.As<Napi::Number>().DoubleValue();
  }

  Napi::Value allocate(const Napi::CallbackInfo& info) {
    const Index bytes = checkedIndex(numberOf(info[0]), 1, kLargestBuffer);
    requireAddressable(info.Env(), bytes);
    auto memory = std::make_shared<Memory>(bytes);
    auto holder = std::make_shared<std::shared_ptr<Memory>>(memory);
    auto buffer = Napi::ArrayBuffer::New(info.Env(), memory->data(), memory->size(),
                                         [holder](Napi::Env, void*) {});
    leases_.emplace(memory->data(), Lease{holder, Napi::Persistent(buffer), made_++});
    ++team_->allocations;
    return buffer;
  }

  [[nodiscard]] Buffer readBuffer(const Napi::TypedArray& array, const std::string& name) const {
    const auto type = array.TypedArrayType();
    require(type == napi_float32_array || type == napi_float64_array, "floats for " + name);
    void* data = nullptr;
    std::size_t length = 0;
    std::size_t offset = 0;
    napi_get_typedarray_info(array.Env(), array, nullptr, &length, &data, nullptr, &offset);
    const auto lease = leases_.find(length == 0 ? nullptr : static_cast<std::byte*>(data) - offset);
    require(lease != leases_.end(), "a buffer of this session for " + name);
    return {*lease->second.memory, data, static_cast<Index>(length), array.ElementSize()};
  }

  void readList(Spec& spec, const std::string& name, const Napi::Array& list, int depth) const {
    const std::uint32_t length = list.Length();
    require(length <= kLongestList, "a shorter list for " + name);
    auto& numbers = spec.numberLists[name];
    auto& specs = spec.specLists[name];
    for (std::uint32_t i = 0; i < length; ++i) {
      const Napi::Value item = list[i];
      if (item.IsNumber()) {
        numbers.push_back(numberOf(item));
      } else {
        specs.push_back(readSpec(item, depth + 1));
      }
    }
  }

  [[nodiscard]] Spec readSpec(const Napi::Value& value, int depth) const {
    require(value.IsObject() && !value.IsTypedArray() && depth < kDeepestSpec, "a plain object");
    Spec spec;
    const Napi::Array names = value.As<Napi::Object>().GetPropertyNames();
    for (std::uint32_t i = 0; i < names.Length(); ++i) {
      const std::string name = names.Get(i).ToString();
      const Napi::Value field = value.As<Napi::Object>().Get(name);
      if (field.IsTypedArray()) {
        spec.buffers[name] = readBuffer(field.As<Napi::TypedArray>(), name);
      } else if (field.IsArray()) {
        readList(spec, name, field.As<Napi::Array>(), depth);
      } else if (field.IsString()) {
        spec.words[name] = field.As<Napi::String>();
      } else if (field.IsNumber() || field.IsBoolean()) {
        spec.numbers[name] = field.ToNumber().DoubleValue();
      } else {
        require(field.IsUndefined(), "a number, a string or an array for " + name);
      }
    }
    return spec;
  }

  Napi::Value bind(const Napi::CallbackInfo& info) {
    require(info[0].IsArray(), "a list of kernels");
    Spec root;
    readList(root, "kernels", info[0].As<Napi::Array>(), 0);
    require(team_ != nullptr, "an open session");  // a getter may have closed it
    auto program = std::make_shared<Program>();
    program->specs = root.specs("kernels");
    for (const Spec& spec : program->specs) {
      program->steps.push_back(Registration::bindKernel(spec, doubles_));
      auto& total = nanoseconds_[spec.word("kernel")];
      if (!total) total = std::make_shared<std::atomic<Index>>(0);
      program->nanoseconds.push_back(total);
    }
    programs_[made_] = std::move(program);
    return Napi::Number::New(info.Env(), static_cast<double>(made_++));
  }

  Napi::Value run(const Napi::CallbackInfo& info) {
    const auto found = programs_.find(checkedIndex(numberOf(info[0]), 0, made_));
    require(found != programs_.end(), "a program of this session");
    const Index times = info.Length() > 1 ? checkedIndex(numberOf(info[1]), 1, 1 << 20) : 1;
    const bool alone = info.Length() > 2 && info[2].ToBoolean();
    const auto running = found->second->running;
    require(!running->exchange(true), "a program that is not running");
    const auto deferred = Napi::Promise::Deferred::New(info.Env());
    const auto done = [running, box = mailbox_,
                       ticket = mailbox_->expect(deferred)](std::exception_ptr failure) {
      *running = false;
      box->post(ticket, std::move(failure));
    };
    try {
      submit(team_, {[program = found->second, times] { program->run(times); }, done, alone});
    } catch (const std::bad_alloc&) {
      done(std::current_exception());
    }
    return deferred.Promise();
  }

  Napi::Value statistics(const Napi::CallbackInfo& info) {
    Napi::Object seconds = Napi::Object::New(info.Env());
    for (const auto& [kernel, total] : nanoseconds_) {
      seconds.Set(kernel, static_cast<double>(*total) * 1e-9);
    }
    Napi::Object result = Napi::Object::New(info.Env());
    result.Set("seconds", seconds);
    result.Set("flops", static_cast<double>(team_->flops));
    result.Set("allocations", static_cast<double>(team_->allocations));
    result.Set("vectorBytes", team_->vectorBytes);
    return result;
  }

  void close(const Napi::CallbackInfo& info) {
    if (!team_) return;
    std::exchange(team_, nullptr)->cancelled = true;
    mailbox_->close(info.Env());
    releaseFrom(0);
  }

  Napi::Value mark(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), static_cast<double>(made_));
  }

  Napi::Value release(const Napi::CallbackInfo& info) {
    releaseFrom(checkedIndex(numberOf(info[0]), 0, made_));
    return info.Env().Undefined();
  }

  void releaseFrom(Index first) {
    programs_.erase(programs_.lower_bound(first), programs_.end());
    std::erase_if(leases_, [&](const auto& entry) {
      const Lease& lease = entry.second;
      if (lease.number < first) return false;
      // A transferred buffer's memory has a new owner, and is left to the finalizer.
      if (lease.buffer.Value().IsDetached()) return true;
      lease.buffer.Value().Detach();
      lease.memory->reset();
      return true;
    });
  }

  bool doubles_ = false;
  std::shared_ptr<Team> team_;  // null once closed
  std::shared_ptr<Mailbox> mailbox_;
  std::map<const std::byte*, Lease> leases_;
  std::map<Index, std::shared_ptr<const Program>> programs_;
  Index made_ = 0;  // numbers the buffers and the programs
  std::map<std::string, std::shared_ptr<std::atomic<Index>>> nanoseconds_;
};

void detach(const Napi::CallbackInfo& info) {
  if (info[0].IsArrayBuffer()) napi_detach_arraybuffer(info.Env(), info[0]);
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  prepareBlas();
  exports.Set("Session", Session::define(env));
  exports.Set("detach", Napi::Function::New<detach>(env));
  return exports;
}

}  // namespace
}  // namespace tctv

using tctv::initialise;
NODE_API_MODULE(tctv, initialise)
