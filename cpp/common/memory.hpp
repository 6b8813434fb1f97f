// Hints to the memory system. None of them changes a result.
#pragma once

#include "common/types.hpp"

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace covsel {

// Returns an uninitialised matrix on huge pages where the system has them. With ordinary pages, the
// first touch of a p x p matrix costs about as much as computing it.
template <class Dense = Matrix>
Dense large_matrix(Index rows, Index cols) {
  Dense matrix(rows, cols);
#if defined(MADV_HUGEPAGE)
  constexpr std::uintptr_t kPage = 4096, kWorthwhile = 4 << 20;
  const auto begin = reinterpret_cast<std::uintptr_t>(matrix.data());
  const auto end = reinterpret_cast<std::uintptr_t>(matrix.data() + matrix.size());
  if (end - begin >= kWorthwhile) {
    const std::uintptr_t first_page = (begin + kPage - 1) / kPage * kPage;
    madvise(reinterpret_cast<void*>(first_page), end - first_page, MADV_HUGEPAGE);
  }
#endif
  return matrix;
}

// Starts loading `count` numbers into the cache.
template <class T>
void prefetch([[maybe_unused]] const T* data, [[maybe_unused]] Index count) {
#if defined(__GNUC__)
  for (Index k = 0; k < count; k += 64 / sizeof(T)) __builtin_prefetch(data + k);
#endif
}

}  // namespace covsel
