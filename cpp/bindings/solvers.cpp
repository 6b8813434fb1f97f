// The solvers and their certificates.
#include "concord/solvers.hpp"

#include "bindings/bindings.hpp"
#include "concord/optimality.hpp"
#include "glasso/certificate.hpp"
#include "glasso/solvers.hpp"

namespace covsel::bindings {
namespace {

std::optional<Sparse> to_init(const Covariance& s, const std::optional<Compressed>& init) {
  return init ? std::optional(to_sparse(s.size(), *init)) : std::nullopt;
}

// A result as plain values, so that it can travel between machines.
using Packed = std::tuple<Compressed, std::array<double, 4>, Index, History::Columns, bool>;

Packed pack(Result& result) {
  const auto [objective, residual, gap, rounding] = result.certificate;
  return {to_compressed(result.precision),
          {objective, residual, gap, rounding},
          result.n_iter,
          result.history.columns(),
          result.converged};
}

Result unpack(const Packed& packed) {
  const auto& [precision, figures, n_iter, history, converged] = packed;
  return {to_sparse(std::get<0>(precision).size() - 1, precision),
          {figures[0], figures[1], figures[2], figures[3]},
          n_iter,
          History(history),
          converged};
}

// A delegate that hands its work to a Python function, which the caller keeps alive.
glasso::Delegate delegate_calling(py::handle function) {
  if (function.is_none()) return {};
  return [function](const glasso::Parts& parts) {
    py::gil_scoped_acquire gil;
    const auto init = parts.init ? std::optional(to_compressed(*parts.init)) : std::nullopt;
    return function(parts.components, init, parts.gap_per_variable).cast<std::vector<Result>>();
  };
}

}  // namespace

void bind_solvers(py::module_& module) {
  py::enum_<concord::Step>(module, "Step")
      .value("constant", concord::Step::kConstant)
      .value("previous", concord::Step::kPrevious)
      .value("bb", concord::Step::kBarzilaiBorwein);

  py::class_<Options>(module, "Options")
      .def(py::init<double, Index, double>(), "tol"_a, "max_iter"_a, "memory_limit"_a);

  py::class_<Memo>(module, "Memo").def(py::init<>()).def("forget_scans", [](Memo& memo) {
    Neighbourhoods kept = std::move(memo.concord.neighbourhoods);
    memo = {};
    memo.concord.neighbourhoods = std::move(kept);
  });

  py::class_<Certificate>(module, "Certificate")
      .def_readonly("objective", &Certificate::objective)
      .def_readonly("residual", &Certificate::residual)
      .def_readonly("gap", &Certificate::gap);

  py::class_<Result>(module, "Result")
      .def(py::pickle([](Result& r) { return py::tuple(py::cast(pack(r))); },
                      [](const py::tuple& state) { return unpack(state.cast<Packed>()); }))
      .def_property_readonly("precision", [](Result& r) { return to_compressed(r.precision); })
      .def_readonly("certificate", &Result::certificate)
      .def_readonly("converged", &Result::converged)
      .def_readonly("n_iter", &Result::n_iter)
      .def_property_readonly("history", [](Result& r) { return r.history.columns(); });

  module.def(
      "concord",
      [](const std::string& solver, const Covariance& s, const Penalty& penalty,
         const std::optional<Compressed>& init, const Options& options, const Execution& execution,
         double ridge, concord::Step step, Memo* memo, const py::object& scanner, bool rough) {
        const std::optional<Sparse> start = to_init(s, init);
        const concord::Settings settings{
            options, step, scanner.is_none() ? concord::Scanner() : scanner_calling(scanner),
            memo ? &memo->concord : nullptr, rough};
        return run(execution, [&](Team& team) {
          return concord::solve(solver, {s, penalty, ridge}, start ? &*start : nullptr, settings,
                                team);
        });
      },
      "solver"_a, "s"_a, "penalty"_a, "init"_a, "options"_a, "execution"_a, "ridge"_a, "step"_a,
      "memo"_a, "scanner"_a, "rough"_a);

  module.def(
      "glasso",
      [](const std::string& solver, const Covariance& s, const Penalty& penalty,
         const std::optional<Compressed>& init, const Options& options, const Execution& execution,
         double low, double high, Memo* memo, const py::object& delegate, bool screen,
         double stop_at_own_gap) {
        const std::optional<Sparse> start = to_init(s, init);
        const glasso::Settings settings{
            options, {low, high}, 0, nullptr, screen, stop_at_own_gap, delegate_calling(delegate)};
        return run(execution, [&](Team& team) {
          return glasso::solve(solver, s, penalty, start ? &*start : nullptr, settings,
                               memo ? &memo->glasso : nullptr, team);
        });
      },
      "solver"_a, "s"_a, "penalty"_a, "init"_a, "options"_a, "execution"_a, "low"_a, "high"_a,
      "memo"_a = py::none(), "delegate"_a = py::none(), "screen"_a = true,
      "stop_at_own_gap"_a = -kInfinity);

  module.def(
      "glasso_parts",
      [](const std::string& solver, const Covariance& s, const Penalty& penalty,
         const std::optional<Compressed>& init, const Options& options, const Execution& execution,
         double low, double high, const std::vector<Indices>& components, double gap_per_variable) {
        const std::optional<Sparse> start = to_init(s, init);
        const glasso::Parts parts{components, start ? &*start : nullptr, gap_per_variable};
        glasso::Settings settings;
        static_cast<Options&>(settings) = options;
        settings.bounds = {low, high};
        return run(execution, [&](Team& team) {
          return glasso::solve_parts(solver, s, penalty, parts, settings, team);
        });
      });

  // The alpha at which edges begin, from scans that the path then goes on to use.
  module.def("concord_first_alpha", [](const Covariance& s, const Penalty& penalty,
                                       const Execution& execution, double ridge, Memo* memo,
                                       const py::object& scanner) {
    const concord::Scanner scan = scanner.is_none() ? concord::Scanner() : scanner_calling(scanner);
    return run(execution, [&](Team& team) {
      const concord::Problem problem(s, penalty, ridge);
      concord::Optimality optimality(problem, team, scan, memo ? &memo->concord : nullptr);
      optimality.move_to(problem.empty_graph());
      optimality.rescan();
      return optimality.largest_gradient();
    });
  });

  // Certificates for estimates from elsewhere.
  module.def(
      "certify_concord", [](const Covariance& s, const Penalty& penalty, const Compressed& estimate,
                            const Execution& execution, double ridge) {
        const Sparse omega = to_sparse(s.size(), estimate);
        return run(execution,
                   [&](Team& team) { return concord::certify({s, penalty, ridge}, omega, team); });
      });

  module.def("certify_glasso", [](const Covariance& s, const Penalty& penalty,
                                  const Compressed& estimate, const Execution& execution) {
    const Sparse theta = to_sparse(s.size(), estimate);
    return run(execution, [&](Team& team) {
      Matrix storage;
      const glasso::Problem problem(s.whole(storage, team), penalty);
      Certificate certificate = glasso::certify(problem, theta, team);
      glasso::tighten_gap(problem, theta, certificate, team);
      return certificate;
    });
  });
}

}  // namespace covsel::bindings
