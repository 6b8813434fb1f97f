#include "common/kernels.hpp"

namespace covsel {

extern const Kernels kernels_portable, kernels_avx2, kernels_avx512;

const Kernels* supported_kernels(int rank) {
#if defined(COVSEL_X86_KERNELS)
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && rank-- == 0) return &kernels_avx512;
  if (avx2 && rank-- == 0) return &kernels_avx2;
#endif
  return rank == 0 ? &kernels_portable : nullptr;
}

const Kernels& kernels = *supported_kernels(0);

}  // namespace covsel
