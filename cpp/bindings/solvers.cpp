// The solvers and their certificates.
#include "concord/solvers.hpp"

#include "bindings/bindings.hpp"
#include "glasso/solvers.hpp"

namespace covsel::bindings {
namespace {

std::optional<Sparse> to_init(const Covariance& s, const std::optional<Compressed>& init) {
  return init ? std::optional(to_sparse(s.size(), *init)) : std::nullopt;
}

}  // namespace

void bind_solvers(py::module_& module) {
  py::class_<Options>(module, "Options")
      .def(py::init<double, Index, double>(), "tol"_a, "max_iter"_a, "memory_limit"_a);

  py::class_<Certificate>(module, "Certificate")
      .def_readonly("objective", &Certificate::objective)
      .def_readonly("residual", &Certificate::residual)
      .def_readonly("gap", &Certificate::gap);

  py::class_<Result>(module, "Result")
      .def_property_readonly("precision", [](Result& r) { return to_compressed(r.precision); })
      .def_readonly("certificate", &Result::certificate)
      .def_readonly("n_iter", &Result::n_iter)
      .def_property_readonly("history", [](Result& r) { return r.history.columns(); });

  module.def("concord", [](const std::string& solver, const Covariance& s, const Penalty& penalty,
                           const std::optional<Compressed>& init, const Options& options,
                           const Execution& execution, double ridge) {
    const std::optional<Sparse> start = to_init(s, init);
    const concord::Settings settings{options, {}};
    return run(execution, [&](Team& team) {
      return concord::solve(solver, {s, penalty, ridge}, start ? &*start : nullptr, settings, team);
    });
  });

  module.def("glasso", [](const std::string& solver, const Covariance& s, const Penalty& penalty,
                          const std::optional<Compressed>& init, const Options& options,
                          const Execution& execution) {
    const std::optional<Sparse> start = to_init(s, init);
    const glasso::Settings settings{options};
    return run(execution, [&](Team& team) {
      return glasso::solve(solver, s, penalty, start ? &*start : nullptr, settings, team);
    });
  });
}

}  // namespace covsel::bindings
