#include "common/kernels.hpp"

#if defined(COVSEL_X86_KERNELS) && defined(_MSC_VER)
// Declared here because windows.h would fill the unity build with its macros.
extern "C" __declspec(dllimport) int __stdcall IsProcessorFeaturePresent(unsigned long feature);
#endif

namespace covsel {

extern const Kernels kernels_portable, kernels_avx2, kernels_avx512;

const Kernels* supported_kernels(int rank) {
#if defined(COVSEL_X86_KERNELS)
#if defined(_MSC_VER)
  constexpr unsigned long kAvx2Feature = 40, kAvx512Feature = 41;
  const bool avx2 = IsProcessorFeaturePresent(kAvx2Feature) != 0;
  const bool avx512 = IsProcessorFeaturePresent(kAvx512Feature) != 0;
#else
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = __builtin_cpu_supports("avx512f");
#endif
  if (avx2 && avx512 && rank-- == 0) return &kernels_avx512;
  if (avx2 && rank-- == 0) return &kernels_avx2;
#endif
  return rank == 0 ? &kernels_portable : nullptr;
}

const Kernels& kernels = *supported_kernels(0);

}  // namespace covsel
