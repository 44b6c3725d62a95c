// A prebuild carries its own unwinder, which asks glibc 2.35 for each frame's tables. This answers
// with what every glibc has, so that the prebuild loads on 2.34.
#ifdef TCTV_STATIC

#include <dlfcn.h>
#include <link.h>

#include <cstdint>
#include <span>

#ifdef DLFO_EH_SEGMENT_TYPE

extern "C" int __wrap__dl_find_object(void* address, dl_find_object* result) {
  struct Search {
    std::uintptr_t address;
    void* tables;
  } search{reinterpret_cast<std::uintptr_t>(address), nullptr};
  const auto visit = [](dl_phdr_info* object, std::size_t, void* data) -> int {
    auto& wanted = *static_cast<Search*>(data);
    bool holds = false;
    for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
      const std::uintptr_t start = object->dlpi_addr + segment.p_vaddr;
      holds |= segment.p_type == PT_LOAD && wanted.address - start < segment.p_memsz;
      if (segment.p_type == DLFO_EH_SEGMENT_TYPE) wanted.tables = reinterpret_cast<void*>(start);
    }
    if (!holds) wanted.tables = nullptr;
    return holds;
  };
  if (dl_iterate_phdr(visit, &search) == 0) return -1;
  *result = {};
  result->dlfo_eh_frame = search.tables;
  return 0;
}

#endif
#endif
