// Takes memory from the heap or from the system, and gives it back.
#include "runtime/memory.h"

#ifdef _WIN32
#include <windows.h>
#else
#include <sys/mman.h>
#endif

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <new>
#include <utility>

namespace tctv {
namespace {

#ifdef __SANITIZE_ADDRESS__
// The sanitizer watches the heap only, and only to a block's true end.
constexpr std::size_t kMappedFrom = std::numeric_limits<std::size_t>::max();
#else
constexpr std::size_t kMappedFrom = std::size_t{128} << 10;
#endif

#ifdef _WIN32

// Huge pages need a privilege there, so this is only the unit in which addresses are reserved.
constexpr std::size_t kHugePage = std::size_t{64} << 10;

void* mapPages(std::size_t bytes) {
  void* base = VirtualAlloc(nullptr, bytes, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
  if (base == nullptr) throw std::bad_alloc();
  return base;
}

void unmapPages(void* base, std::size_t /*bytes*/) { VirtualFree(base, 0, MEM_RELEASE); }

void* allocateAligned(std::size_t bytes) { return _aligned_malloc(bytes, kAlignment); }

void freeAligned(void* data) { _aligned_free(data); }

#else

constexpr std::size_t kHugePage = std::size_t{2} << 20;

void* mapPages(std::size_t bytes) {
  void* base = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (base == MAP_FAILED) throw std::bad_alloc();
#ifdef __linux__
  madvise(base, bytes, MADV_HUGEPAGE);
  // Node forks to start a program, which would make every page here copy-on-write.
  madvise(base, bytes, MADV_DONTFORK);
#endif
  return base;
}

void unmapPages(void* base, std::size_t bytes) { munmap(base, bytes); }

void* allocateAligned(std::size_t bytes) {
  void* data = nullptr;
  return posix_memalign(&data, kAlignment, bytes) == 0 ? data : nullptr;
}

void freeAligned(void* data) { std::free(data); }

#endif

// Buffers that start at the same place in a page compete for the same cache sets.
constexpr std::size_t kStagger = 5 * kAlignment;

}  // namespace

// Pages straight from the system, handed out from the front. They are huge where it allows: on a
// photograph, faulting in small pages would take a tenth of the call.
class Mapping {
 public:
  explicit Mapping(std::size_t bytes) : size_(bytes + kHugePage), base_(mapPages(size_)) {
    static std::atomic<std::size_t> count = 0;
    used_ = -reinterpret_cast<std::uintptr_t>(base_) % kHugePage;
    end_ = used_ + bytes;
    used_ += count++ % 12 * kStagger;
  }
  ~Mapping() { unmapPages(base_, size_); }
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;

  // Blocks smaller than a huge page share a mapping, which goes with the last of them.
  static std::shared_ptr<Mapping> withRoom(std::size_t bytes) {
    if (bytes >= kHugePage) return std::make_shared<Mapping>(bytes + 12 * kStagger);
    thread_local std::weak_ptr<Mapping> latest;
    std::shared_ptr<Mapping> mapping = latest.lock();
    if (!mapping || mapping->used_ + bytes > mapping->end_) {
      latest = mapping = std::make_shared<Mapping>(2 * kHugePage);
    }
    return mapping;
  }

  std::byte* take(std::size_t bytes) {
    const std::size_t next = (used_ + bytes + kStagger) / kAlignment * kAlignment;
    return static_cast<std::byte*>(base_) + std::exchange(used_, next);
  }

 private:
  std::size_t size_;
  void* base_;
  std::size_t used_;
  std::size_t end_;
};

Memory::Memory(std::size_t bytes) : size_(bytes) {
  if (bytes >= kMappedFrom) {
    mapping_ = Mapping::withRoom(bytes);
    data_ = mapping_->take(bytes);
    return;
  }
  void* data = allocateAligned(bytes == 0 ? 1 : bytes);
  if (data == nullptr) throw std::bad_alloc();
  data_ = static_cast<std::byte*>(std::memset(data, 0, bytes));
}

Memory::~Memory() {
  if (!mapping_) freeAligned(data_);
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
