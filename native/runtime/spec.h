// A kernel's arguments, as binding.d.ts describes them, free of N-API. Each accessor checks a type
// and a length, so a kernel that has been bound cannot reach outside its buffers.
#pragma once

#include <functional>
#include <initializer_list>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/failure.h"
#include "runtime/memory.h"

namespace tctv {

// A Float32Array or Float64Array of the session.
struct Buffer {
  std::shared_ptr<Memory> memory;
  void* data = nullptr;
  Index length = 0;
  std::size_t entryBytes = 0;
};

// The product of some lengths, refused if it is beyond any real buffer.
Index product(const std::vector<Index>& lengths);

class Spec {
 public:
  std::map<std::string, double> numbers;  // booleans too
  std::map<std::string, std::string> words;
  std::map<std::string, Buffer> buffers;
  std::map<std::string, std::vector<double>> numberLists;
  std::map<std::string, std::vector<Spec>> specLists;

  [[nodiscard]] double number(const std::string& name) const;
  [[nodiscard]] bool flag(const std::string& name) const;  // false if absent
  [[nodiscard]] Index integer(const std::string& name, Index least, Index most) const;
  [[nodiscard]] Index size(const std::string& name) const;  // positive, and fits LAPACK's integers
  [[nodiscard]] const std::string& word(const std::string& name) const;
  [[nodiscard]] int choice(const std::string& name,
                           std::initializer_list<std::string_view> choices) const;
  [[nodiscard]] const std::vector<double>& list(const std::string& name) const;
  [[nodiscard]] std::vector<Index> sizes(const std::string& name) const;
  [[nodiscard]] const std::vector<Spec>& specs(const std::string& name) const;

  template <class T>
  [[nodiscard]] T* array(const std::string& name, Index length) const {
    return static_cast<T*>(checked(name, length, sizeof(T)));
  }

  template <class T>
  [[nodiscard]] bool holds(const std::string& name) const {
    return buffers.contains(name) && buffers.at(name).entryBytes == sizeof(T);
  }

  template <class T>
  [[nodiscard]] T* optionalArray(const std::string& name, Index length) const {
    return buffers.contains(name) ? array<T>(name, length) : nullptr;
  }

 private:
  [[nodiscard]] void* checked(const std::string& name, Index length, std::size_t entryBytes) const;
};

// TypeScript may rewrite a parameter array between runs, so an index in one is checked on use.
Index checkedIndex(double value, Index least, Index most);

// A kernel with its arguments checked and its plans made, ready to run any number of times.
using Step = std::function<void()>;

// Registers Kernel<float> and Kernel<double>: classes made from a Spec, and called with nothing.
class Registration {
 public:
  using Binder = Step (*)(const Spec&);

  template <template <class> class Kernel>
  static Registration of(const char* name) {
    return {name, bind<Kernel<float>>, bind<Kernel<double>>};
  }

  static Step bindKernel(const Spec& spec, bool doubles);

 private:
  Registration(const char* name, Binder singles, Binder doubles);

  template <class Kernel>
  static Step bind(const Spec& spec) {
    return [kernel = std::make_shared<Kernel>(spec)] { (*kernel)(); };
  }
};

}  // namespace tctv
