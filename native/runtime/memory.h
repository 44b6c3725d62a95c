// Buffers and temporaries.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace tctv {

constexpr std::size_t kAlignment = 64;

class Mapping;

// Zeroed, aligned bytes. Large blocks are mapped, so that freeing one shrinks the process at once.
class Memory {
 public:
  explicit Memory(std::size_t bytes);
  ~Memory();
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;

  [[nodiscard]] std::byte* data() const { return data_; }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  std::shared_ptr<Mapping> mapping_;  // null for a block on the heap
  std::byte* data_ = nullptr;
  std::size_t size_;
};

// One thread's temporaries. They are taken and returned in stack order and keep their memory, so
// a kernel allocates only the first time that it runs.
class ScratchStack {
 public:
  std::byte* push(std::size_t bytes);
  void pop() { --depth_; }
  [[nodiscard]] std::size_t allocations() const { return allocations_; }

 private:
  std::vector<std::unique_ptr<Memory>> levels_;
  std::size_t depth_ = 0;
  std::size_t allocations_ = 0;
};

}  // namespace tctv
