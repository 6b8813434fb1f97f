cmake_minimum_required(VERSION 3.20)
project(covsel LANGUAGES CXX)

option(COVSEL_WERROR "Treat compiler warnings as errors" OFF)
option(COVSEL_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# Eigen comes from the cmeel-eigen build requirement, or else from the system or conda.
execute_process(
  COMMAND ${Python_EXECUTABLE} -c
          "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix'))"
  OUTPUT_VARIABLE cmeel_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${cmeel_prefix})
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "covsel needs Eigen 3.4 or later, and found ${Eigen3_VERSION}")
endif()

include_directories(cpp)
if(MSVC)
  # A unity build of Eigen's templates has more sections than an ordinary object file holds.
  add_compile_options(/bigobj /utf-8 /permissive- /Zc:lambda)
  # Without the second, std::mutex crashes on a runtime older than Visual Studio 17.10's.
  add_compile_definitions(NOMINMAX _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
else()
  add_compile_options(-Wall -Wextra -Wshadow -fno-math-errno $<$<BOOL:${COVSEL_WERROR}>:-Werror>)
endif()
if(COVSEL_SANITIZE)
  add_compile_options(-O1 -g1 -UNDEBUG -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

file(GLOB sources CONFIGURE_DEPENDS cpp/*/*.cpp)
list(FILTER sources EXCLUDE REGEX "kernels_isa\\.cpp$")
pybind11_add_module(_core NO_EXTRAS ${sources})
target_link_libraries(_core PRIVATE Eigen3::Eigen Threads::Threads)
target_compile_definitions(_core PRIVATE EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=16)
target_precompile_headers(_core PRIVATE cpp/common/types.hpp)

# The kernels are compiled once per instruction set; nothing else gets these flags.
function(add_kernels isa)
  add_library(kernels_${isa} OBJECT cpp/common/kernels_isa.cpp)
  target_compile_definitions(kernels_${isa} PRIVATE COVSEL_ISA=${isa})
  target_compile_options(kernels_${isa} PRIVATE ${ARGN})
  target_link_libraries(_core PRIVATE kernels_${isa})
endfunction()

add_kernels(portable)  # SSE2 on x86-64, and NEON on ARM64
# The compiler knows what it builds for, where CMake's variables may describe the host.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error
  #endif
  int main() {}" COVSEL_FOR_X86)
if(COVSEL_FOR_X86)
  if(MSVC)
    add_kernels(avx2 /arch:AVX2 /fp:contract)
    add_kernels(avx512 /arch:AVX512 /fp:contract)
  else()
    add_kernels(avx2 -mavx2 -mfma -ffp-contract=fast)
    add_kernels(avx512 -mavx512f -mfma -ffp-contract=fast)
  endif()
  target_compile_definitions(_core PRIVATE COVSEL_X86_KERNELS)
endif()

install(TARGETS _core DESTINATION covsel)
