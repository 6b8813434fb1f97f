# Builds for 64-bit Windows with MinGW, against the Python in the variable WINDOWS_PYTHON.
set(CMAKE_SYSTEM_NAME Windows)
set(CMAKE_SYSTEM_PROCESSOR AMD64)
set(CMAKE_CXX_COMPILER x86_64-w64-mingw32-g++-posix)
# Windows aligns its stack to 16 bytes, and GCC would keep AVX registers there as if it were 32.
set(CMAKE_CXX_FLAGS_INIT "-Wa,-mbig-obj -Wa,-muse-unaligned-vector-move -DMS_WIN64")
set(CMAKE_MODULE_LINKER_FLAGS_INIT -static)
set(CMAKE_CROSSCOMPILING_EMULATOR /usr/bin/env)  # so that Linux's Python can answer CMake

set(Python_INCLUDE_DIR $ENV{WINDOWS_PYTHON}/include CACHE PATH "")
set(Python_LIBRARY $ENV{WINDOWS_PYTHON}/libs/python311.lib CACHE FILEPATH "")
set(PYBIND11_USE_CROSSCOMPILING ON CACHE BOOL "")
set(PYTHON_MODULE_EXTENSION .cp311-win_amd64.pyd CACHE STRING "")
set(PYTHON_IS_DEBUG OFF CACHE BOOL "")
set(PYTHON_MODULE_DEBUG_POSTFIX "" CACHE STRING "")
