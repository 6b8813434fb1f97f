// covsel._core: the private extension module. Python checks every argument before it gets here.
#include "bindings/bindings.hpp"

#include "common/blas.hpp"

namespace covsel::bindings {
namespace {

// A capsule's name is its C signature, which shows how wide SciPy's integers are.
blas::Routine find_in_scipy(const char* name) {
  for (const char* source : {"scipy.linalg.cython_blas", "scipy.linalg.cython_lapack"}) {
    const py::dict table = py::module_::import(source).attr("__pyx_capi__");
    if (!table.contains(name)) continue;
    const auto capsule = table[name].cast<py::capsule>();
    const std::string signature = capsule.name();
    const auto mentions = [&](const char* text) { return signature.find(text) != signature.npos; };
    if (mentions(", int *")) return {capsule.get_pointer(), false};
    if (mentions("int64") || mentions("long")) return {capsule.get_pointer(), true};
    throw py::import_error("covsel does not know the integer type in SciPy's " + signature);
  }
  throw py::import_error(std::string("SciPy does not provide ") + name);
}

}  // namespace
}  // namespace covsel::bindings

PYBIND11_MODULE(_core, module) {
  using namespace covsel;
  blas::load(bindings::find_in_scipy);
  pybind11::register_exception_translator([](std::exception_ptr error) {
    try {
      if (error) std::rethrow_exception(error);
    } catch (const Singular& singular) {
      PyErr_SetString(PyExc_ValueError, singular.what());
    } catch (const TooLarge& too_large) {
      PyErr_SetString(PyExc_MemoryError, too_large.what());
    }
  });
  bindings::bind_inputs(module);
  bindings::bind_solvers(module);
  bindings::bind_joint(module);
  bindings::bind_network(module);
  bindings::bind_posterior(module);
  bindings::bind_scan(module);
  bindings::bind_kernels(module);
}
