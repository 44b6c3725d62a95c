// Keeps the addon loaded on Windows: the pool's threads outlive a worker thread that loaded it.
#ifdef _WIN32

#include <windows.h>

extern "C" BOOL WINAPI DllMain(HINSTANCE self, DWORD reason, void* /*reserved*/) {
  HMODULE pinned = nullptr;
  return reason != DLL_PROCESS_ATTACH ||
         GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                            reinterpret_cast<LPCWSTR>(self), &pinned);
}

#endif
