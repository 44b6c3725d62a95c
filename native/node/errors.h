// C++ exceptions as JavaScript errors with a `code`.
#pragma once

#include <napi.h>

#include <exception>

#include "runtime/failure.h"

namespace tctv {

inline Napi::Error toError(Napi::Env env, const std::exception_ptr& failure) {
  const auto make = [&](const char* code, const char* message) {
    Napi::Error error = Napi::Error::New(env, message);
    error.Set("code", code);
    return error;
  };
  try {
    std::rethrow_exception(failure);
  } catch (const Napi::Error& error) {
    return error;
  } catch (const Failure& error) {
    return make(error.code(), error.what());
  } catch (const std::bad_alloc&) {
    return make("OUT_OF_MEMORY",
                "The system refused more memory. Free some, or use fewer threads or less data.");
  } catch (const std::exception& error) {
    return make("INTERNAL", error.what());
  }
}

// No C++ exception may reach Node but its own.
template <class Body>
auto guarded(Napi::Env env, const Body& body) {
  try {
    return body();
  } catch (...) {
    throw toError(env, std::current_exception());
  }
}

}  // namespace tctv
