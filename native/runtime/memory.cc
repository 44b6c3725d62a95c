#include "runtime/memory.h"

#include <sys/mman.h>

#include <atomic>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <new>

namespace tctv {
namespace {

#ifdef __SANITIZE_ADDRESS__
// The sanitizer watches the heap only, and only to a block's true end.
constexpr std::size_t kMappedFrom = std::numeric_limits<std::size_t>::max();
#else
constexpr std::size_t kMappedFrom = std::size_t{128} << 10;
#endif

// Buffers that start at the same place in a page compete for the same cache sets.
std::size_t nextStagger() {
  static std::atomic<std::size_t> count = 0;
  return (count++ % 12) * 5 * kAlignment;
}

}  // namespace

Memory::Memory(std::size_t bytes) : size_(bytes) {
  void* base = nullptr;
  std::size_t stagger = 0;
  if (bytes < kMappedFrom) {
    if (posix_memalign(&base, kAlignment, bytes == 0 ? 1 : bytes) != 0) throw std::bad_alloc();
    std::memset(base, 0, bytes);
  } else {
    stagger = nextStagger();
    mapped_ = bytes + stagger;
    base = mmap(nullptr, mapped_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (base == MAP_FAILED) throw std::bad_alloc();
#ifdef __linux__
    madvise(base, mapped_, MADV_HUGEPAGE);
    // Node forks to start a program, which would make every page here copy-on-write.
    madvise(base, mapped_, MADV_DONTFORK);
#endif
  }
  base_ = static_cast<std::byte*>(base);
  data_ = base_ + stagger;
}

Memory::~Memory() {
  if (mapped_ > 0) {
    munmap(base_, mapped_);
  } else {
    std::free(base_);
  }
}

std::byte* ScratchStack::push(std::size_t bytes) {
  if (depth_ == levels_.size()) levels_.emplace_back();
  auto& level = levels_[depth_];
  if (!level || level->size() < bytes) {
    level.reset();
    level = std::make_unique<Memory>(bytes);
    ++allocations_;
  }
  ++depth_;
  return level->data();
}

}  // namespace tctv
