// Checks a kernel's arguments, and finds a kernel by name.
#include "runtime/spec.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace tctv {
namespace {

constexpr Index kLongestAxis = std::numeric_limits<int>::max() / 2;
constexpr Index kMostEntries = Index{1} << 40;

template <class Value>
const Value& find(const std::map<std::string, Value>& map, const std::string& name,
                  const char* type) {
  const auto found = map.find(name);
  if (found == map.end()) require(false, std::string(type) + " for " + name);
  return found->second;
}

using Binders = std::pair<Registration::Binder, Registration::Binder>;

std::map<std::string, Binders>& kernels() {
  static auto& table = *new std::map<std::string, Binders>;
  return table;
}

}  // namespace

Index product(const std::vector<Index>& lengths) {
  Index count = 1;
  for (const Index length : lengths) {
    require(length > 0 && length <= kMostEntries / count, "a shape that fits in memory");
    count *= length;
  }
  return count;
}

Index checkedIndex(double value, Index least, Index most) {
  const bool inside = value >= static_cast<double>(least) && value <= static_cast<double>(most);
  if (!inside || value != std::floor(value)) {
    require(false, "an integer from " + std::to_string(least) + " to " + std::to_string(most));
  }
  return static_cast<Index>(value);
}

double Spec::number(const std::string& name) const { return find(numbers, name, "a number"); }

bool Spec::flag(const std::string& name) const {
  return numbers.contains(name) && number(name) != 0;
}

Index Spec::integer(const std::string& name, Index least, Index most) const {
  return checkedIndex(number(name), least, most);
}

Index Spec::size(const std::string& name) const { return integer(name, 1, kLongestAxis); }

const std::string& Spec::word(const std::string& name) const {
  return find(words, name, "a string");
}

int Spec::choice(const std::string& name, std::initializer_list<std::string_view> choices) const {
  const auto* found = std::find(choices.begin(), choices.end(), word(name));
  require(found != choices.end(), "a known choice for " + name);
  return static_cast<int>(found - choices.begin());
}

const std::vector<double>& Spec::list(const std::string& name) const {
  return find(numberLists, name, "a list of numbers");
}

std::vector<Index> Spec::sizes(const std::string& name) const {
  std::vector<Index> lengths;
  for (const double length : list(name)) lengths.push_back(checkedIndex(length, 1, kLongestAxis));
  return lengths;
}

const std::vector<Spec>& Spec::specs(const std::string& name) const {
  return find(specLists, name, "a list of objects");
}

void* Spec::checked(const std::string& name, Index length, std::size_t entryBytes) const {
  const Buffer& buffer = find(buffers, name, "a typed array");
  require(buffer.entryBytes == entryBytes && buffer.length == length,
          (entryBytes == sizeof(float) ? "a Float32Array of " : "a Float64Array of ") +
              std::to_string(length) + " for " + name);
  return buffer.data;
}

Registration::Registration(const char* name, Binder singles, Binder doubles) {
  kernels()[name] = {singles, doubles};
}

Step Registration::bindKernel(const Spec& spec, bool doubles) {
  const Binders& binders = find(kernels(), spec.word("kernel"), "a kernel");
  return doubles ? binders.second(spec) : binders.first(spec);
}

}  // namespace tctv
