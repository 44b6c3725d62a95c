// The one native error, and arithmetic on indices.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace tctv {

using Index = std::int64_t;

// Crosses to TypeScript, where it becomes a TctvError with the same code.
class Failure : public std::runtime_error {
 public:
  Failure(const char* code, const std::string& message)
      : std::runtime_error(message), code_(code) {}
  [[nodiscard]] const char* code() const { return code_; }

 private:
  const char* code_;
};

// Guards memory against a wrong call. Users' mistakes are caught earlier, in TypeScript.
inline void require(bool holds, const std::string& what) {
  if (!holds) throw Failure("INTERNAL", "A native call was refused: expected " + what + ".");
}

constexpr Index divideUp(Index count, Index step) { return (count + step - 1) / step; }
constexpr Index roundUp(Index count, Index step) { return divideUp(count, step) * step; }

}  // namespace tctv
